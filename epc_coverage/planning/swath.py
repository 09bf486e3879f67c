"""What one pass of a robot's tool is good for, as planners need to know it."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.geometry.polygon import chords
from epc_coverage.scenario.model import RobotSpec
from epc_coverage.world.site import Site

_SAMPLES = 400


def lane_radius(site: Site, robot: RobotSpec) -> float:
    """Metres, above 0: straight lanes twice this far apart leave no gap, and `lane_overlap`."""
    right, left = site.derived(_useful_strip, robot)
    # An off-centre tool changes sides with the direction, so only its shorter side is sure. But
    # lanes half its width apart always do: those that run one way then cover the floor alone.
    radius = max(min(-right, left), (left - right) / 4)
    # Lanes less than a cell apart would only cover the same cells again.
    return max(radius - site.scenario.lane_overlap / 2, min(radius, site.grid.cell / 2))


def _useful_strip(site: Site, robot: RobotSpec) -> tuple[float, float]:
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


def _exposure(robot: RobotSpec, offsets: Floats, step: float) -> Floats:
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
