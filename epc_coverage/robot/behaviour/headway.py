"""How long a robot that has somewhere to go has got nowhere."""

from __future__ import annotations

import math

from epc_coverage.geometry.pose import Pose
from epc_coverage.scenario.robot_spec import RobotSpec

# To get this far from where it was is headway, or as far as it drives in this time.
_WAY, _WAY_S = 0.5, 4.0
# Without headway for this long, and for the time of a whole turn, it says so.
_PATIENCE_S = 15.0
# With nowhere to go for this long, it is waiting and not failing.
_RESTING_S = 5.0


class Headway:
    """Watches the pose, whatever the planners believe of their progress."""

    def __init__(self, robot: RobotSpec) -> None:
        self._way = min(_WAY, _WAY_S * robot.speed)
        self._patience_s = _PATIENCE_S + math.tau / robot.turn_rate
        self._anchor: tuple[float, Pose] | None = None
        self._tried_at, self._plans = -math.inf, 0
        self.is_lacking = False

    def restart(self) -> None:
        self._anchor, self.is_lacking = None, False

    def update(self, now: float, pose: Pose, is_trying: bool, plans_finished: int) -> None:
        """A plan that was driven to its end is headway too, since a region may be tiny."""
        self._tried_at = now if is_trying else self._tried_at
        # Once it has said so, going round in a wider circle is no reason to take that back.
        way = 2 * self._way if self.is_lacking else self._way
        if (
            self._anchor is None
            or pose.distance_to(self._anchor[1]) > way
            or plans_finished != self._plans
            or now - self._tried_at > _RESTING_S
        ):
            self._anchor, self._plans = (now, pose), plans_finished
        self.is_lacking = now - self._anchor[0] > self._patience_s
