"""What one pass of a robot's tool is good for, as planners need to know it."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import ConvexHull

from epc_coverage.arrays import Floats, Points
from epc_coverage.geometry.polygon import chords
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.site import Site

_SAMPLES = 400
# The corners on the arc of a field of view.
_ARC_POINTS = 7
# A robot does not take up every heading of its path. So tours count on less reach by so many
# metres, and on a footprint's far corners as if it were so many radians off.
_SHORTFALL, _HEADING_ERROR = 0.01, 0.2
# What a wider view misses, it has mostly seen a moment before.
_WIDEST_DIRECTED_VIEW = 1.5 * math.pi


def lane_radius(site: Site, robot: RobotSpec) -> float:
    """Metres, above 0: straight lanes twice this far apart leave no gap, and `lane_overlap`."""
    right, left = site.derived(_useful_strip, robot)
    # An off-centre tool changes sides with the direction, so only its shorter side is sure. But
    # lanes half its width apart always do: those that run one way then cover the floor alone.
    radius = max(min(-right, left), (left - right) / 4)
    # Lanes less than a cell apart would only cover the same cells again.
    return max(radius - site.scenario.lane_overlap / 2, min(radius, site.grid.cell / 2))


def directed_outline(site: Site, robot: RobotSpec, trim: float) -> Points:
    """The convex outline of a tool that must face what it covers, less `trim` on either side.

    It is empty if a disc of the lane radius stands for the tool well enough.
    """
    if robot.is_off_centre:
        corners = np.array(robot.footprint)
    elif 2 * robot.half_view < _WIDEST_DIRECTED_VIEW:
        angles = min(robot.half_view, math.pi / 2) * np.linspace(-1, 1, _ARC_POINTS)
        arc = robot.coverage_radius * np.column_stack([np.cos(angles), np.sin(angles)])
        corners = np.vstack([[0.0, 0.0], arc])
    else:
        return np.empty((0, 2))
    corners = corners[ConvexHull(corners).vertices]
    right, left = site.derived(_useful_strip, robot)
    width = max(left - right - site.scenario.lane_overlap - 2 * trim, (left - right) / 4)
    across = (corners[:, 1] - robot.swath[0]) / robot.swath_width - 0.5
    ahead = corners[:, 0] * (1 - _SHORTFALL / robot.coverage_radius)
    if robot.footprint:
        beyond = np.abs(ahead) - np.abs(ahead).min()
        across *= np.maximum(1 - 2 * _HEADING_ERROR * beyond / width, 0.5)
    return np.column_stack([ahead, (left + right) / 2 + width * across])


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
        counted = -math.inf
        for back, front in _chords(robot, y):
            # A step doses what lies from `back` to `front` + `stride` ahead of its start.
            back, counted = max(back, counted), front + stride
            ahead = back + (counted - back) * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
            squared = (ahead - ahead.clip(0, stride)) ** 2 + y**2
            strength = 1 / (1 + squared / (robot.falloff or math.inf) ** 2)
            seconds[k] += strength.mean() * (counted - back) / robot.speed
    return seconds


def _chords(robot: RobotSpec, y: float) -> list[tuple[float, float]]:
    """Where the tool lies on a line so far to the left, each stretch as its back and its front."""
    if robot.footprint:
        return list(chords(robot.footprint, y))
    half = math.sqrt(robot.coverage_radius**2 - y**2)
    return [(max(abs(y) / math.tan(robot.half_view), -half), half)]
