"""Keeps the paper's planner from returning for ever to a cell that its tool cannot sweep."""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.site import Site


class BlindSpots:
    """Cells that the robot drove over in vain, because its footprint passed beside them.

    They would lack most for ever and hold the robot there, so they count as swept by the visit.
    """

    def __init__(self, site: Site, robot: RobotSpec, indices: Ints) -> None:
        """`indices` are the cells to watch. Levels and visits come with an entry for each."""
        self._robot = robot
        self._target, self._decay_rate = (
            site.demand.target[indices],
            site.demand.decay_rate[indices],
        )
        self._assumed = np.zeros(len(indices))
        self._last_read: Floats = np.zeros(len(indices))
        self._visited, self._seconds = np.zeros(len(indices), bool), 0.0

    def on_plan(self, visited: Mask, metres: float) -> None:
        # A planner has no clock, but the length of its plans tells the time well enough.
        self._visited, self._seconds = visited, metres / self._robot.speed

    def corrected(self, levels: Floats) -> Floats:
        """Call it once before each plan."""
        if self._robot.footprint is None and self._robot.field_of_view is None:
            return levels
        self._assumed *= np.exp(-self._decay_rate * self._seconds)
        missed = self._visited & (levels <= self._last_read)
        self._assumed[missed] = self._target[missed]
        self._visited, self._seconds, self._last_read = np.zeros_like(missed), 0.0, levels
        return np.maximum(levels, self._assumed)
