"""What one pass of a robot's tool is good for, as planners need to know it."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.world.polygon import chords
from epc_coverage.world.scenario import Robot
from epc_coverage.world.site import Site

_SAMPLES = 400


def lane_radius(site: Site, robot: Robot) -> float:
    """Metres, above 0: straight lanes twice this far apart leave no gap, and `lane_overlap`."""
    right, left = site.derived(_useful_strip, robot)
    # An off-centre tool changes sides with the direction, so only its shorter side is sure. But
    # lanes half its width apart always do: those that run one way then cover the floor alone.
    radius = max(min(-right, left), (left - right) / 4)
    # Lanes less than a cell apart would only cover the same cells again.
    return max(radius - site.scenario.lane_overlap / 2, min(radius, site.grid.cell / 2))


def _useful_strip(site: Site, robot: Robot) -> tuple[float, float]:
    """Its right and left edge, in metres to the left of the path."""
    right, left = robot.swath
    if robot.falloff is None:
        return right, left
    borders = np.linspace(right, left, _SAMPLES + 1)
    exposure = _exposure(robot, (borders[:-1] + borders[1:]) / 2, site.scenario.step)
    full = float(exposure.max())
    # The uniform gain dims the whole tool, so there the edges get no more from a stronger one.
    if site.scenario.gain == "pointwise":
        target = float(np.median(site.demand.target[site.demand.importance > 0]))
        full = min(full, target / robot.production)
    useful = np.flatnonzero(exposure >= full / 2)
    return float(borders[useful[0]]), float(borders[useful[-1] + 1])


def _exposure(robot: Robot, offsets: Floats, step: float) -> Floats:
    """The seconds at full strength that a pass at full speed gives a point so far to its left."""
    stride = robot.speed * step
    seconds = np.zeros(len(offsets))
    for k, y in enumerate(offsets):
        half = math.sqrt(robot.coverage_radius**2 - y**2) if robot.footprint is None else 0.0
        counted = -math.inf
        for back, front in chords(robot.footprint, y) if robot.footprint else [(-half, half)]:
            # A step doses what lies from `back` to `front` + `stride` ahead of its start.
            back, counted = max(back, counted), front + stride
            ahead = back + (counted - back) * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
            squared = (ahead - ahead.clip(0, stride)) ** 2 + y**2
            strength = 1 / (1 + squared / (robot.falloff or math.inf) ** 2)
            seconds[k] += strength.mean() * (counted - back) / robot.speed
    return seconds


class BlindSpots:
    """Cells that the robot drove over in vain, because its footprint passed beside them.

    They would lack most for ever and hold the robot there, so they count as swept by the visit.
    """

    def __init__(self, site: Site, robot: Robot, slots: Ints) -> None:
        """`slots` are the cells to watch. Levels and visits come with an entry for each."""
        self._robot = robot
        self._target, self._decay_rate = site.demand.target[slots], site.demand.decay_rate[slots]
        self._assumed = np.zeros(len(slots))
        self._last_read: Floats = np.zeros(len(slots))
        self._visited, self._seconds = np.zeros(len(slots), bool), 0.0

    def on_plan(self, visited: Mask, metres: float) -> None:
        # A planner has no clock, but the length of its plans tells the time well enough.
        self._visited, self._seconds = visited, metres / self._robot.speed

    def corrected(self, levels: Floats) -> Floats:
        """Call it once before each plan."""
        if self._robot.footprint is None:
            return levels
        self._assumed *= np.exp(-self._decay_rate * self._seconds)
        missed = self._visited & (levels <= self._last_read)
        self._assumed[missed] = self._target[missed]
        self._visited, self._seconds, self._last_read = np.zeros_like(missed), 0.0, levels
        return np.maximum(levels, self._assumed)
