"""A path being driven, and how far along it the robot has come."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Floats, Points
from epc_coverage.compiled import compiled
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.paths import arc_lengths, subdivided
from epc_coverage.robot.messages import AHEAD_POINTS, AHEAD_SPACING

SPACING = 0.025
_CORNER_ANGLE, _CORNER_REACH = 0.3, 0.12


class TrackedPath:
    """Evenly spaced points, with a cursor that only moves forward."""

    def __init__(self, path: Points) -> None:
        self.points = np.ascontiguousarray(subdivided(path, SPACING))
        self._lengths = arc_lengths(self.points)
        # Which points lie near a corner, which no robot can drive exactly.
        legs = np.diff(self.points @ [1, 1j])
        corners = self._lengths[1:-1][np.abs(np.angle(legs[1:] * legs[:-1].conj())) > _CORNER_ANGLE]
        before, after = (
            corners.searchsorted(self._lengths + reach) for reach in (-_CORNER_REACH, _CORNER_REACH)
        )
        self.near_corner = after > before
        # The point that the robot steers for, and the last that it has passed. They only ever
        # move on, so crossings cannot mislead.
        self.carrot = self.passed = 0

    def skip(self, points: int) -> None:
        self.move_to(self.carrot + points)

    def move_to(self, point: int) -> None:
        self.carrot = self.passed = point

    @property
    def rest(self) -> Points:
        return self.points[self.carrot :]

    @property
    def is_ending(self) -> bool:
        return self.carrot == len(self.points) - 1

    @property
    def length_left(self) -> float:
        return float(self._lengths[-1] - self._lengths[self.carrot])

    def ahead(self) -> Points:
        """Evenly spaced from the carrot on; the last point repeats where the path ends."""
        return _ahead(self.points, self._lengths, self.carrot)

    def end_pose(self) -> Pose:
        (from_x, from_y), (x, y) = self.points[-min(3, len(self.points))], self.points[-1]
        return Pose(float(x), float(y), math.atan2(y - from_y, x - from_x))


@compiled
def _ahead(points: Points, lengths: Floats, carrot: int) -> Points:
    ahead = np.empty((AHEAD_POINTS, 2))
    for k in range(AHEAD_POINTS):
        place = min(
            int(np.searchsorted(lengths, lengths[carrot] + k * AHEAD_SPACING)), len(points) - 1
        )
        ahead[k, 0], ahead[k, 1] = points[place, 0], points[place, 1]
    return ahead
