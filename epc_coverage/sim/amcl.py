"""A localiser that behaves as AMCL does around a restart, and is exact once it has converged."""

from __future__ import annotations

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation.supervisor import InitialPose, Publishers

_BASE = frozenset({"base"})


class SimulatedAmcl:
    """A robot's AMCL in the simulator.

    Localised at first. After a restart it is silent until it is given an initial pose.
    """

    def __init__(self) -> None:
        self._runs = 0
        self.restart()
        self._is_localised = True

    def restart(self) -> None:
        self._runs += 1
        self.publishers = Publishers(frozenset({f"amcl {self._runs}"}), _BASE, listening=True)
        self._is_localised = False
        # From the true pose to the believed one, if it has settled on a wrong place.
        self._error: Pose | None = None

    def on_initial_pose(self, initial: InitialPose, truth: Pose) -> None:
        """A pose that is further off than its own spread admits is never corrected."""
        converges = initial.spread.holds(initial.pose, truth, times=3)
        self._is_localised = True
        self._error = None if converges else initial.pose.compose(truth.inverse())

    def fix(self, truth: Pose) -> Pose | None:
        if not self._is_localised:
            return None
        return self._error.compose(truth) if self._error else truth
