"""A path being driven, and how far along it the robot has come."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Points
from epc_coverage.planning.paths import arc_lengths, subdivided
from epc_coverage.robot.messages import AHEAD_POINTS, AHEAD_SPACING
from epc_coverage.world.pose import Pose

SPACING = 0.025
_ARRIVED = 0.005
_AHEAD = AHEAD_SPACING * np.arange(AHEAD_POINTS)


class Track:
    def __init__(self, path: Points) -> None:
        self.points = np.ascontiguousarray(subdivided(path, SPACING))
        self._lengths = arc_lengths(self.points)
        # The point that the robot steers for. It only ever moves on, so crossings cannot mislead.
        self.carrot = 0

    @property
    def rest(self) -> Points:
        return self.points[self.carrot :]

    @property
    def metres_left(self) -> float:
        """Beyond the carrot."""
        return float(self._lengths[-1] - self._lengths[self.carrot])

    def is_finished_at(self, pose: Pose) -> bool:
        at_end = self.carrot == len(self.points) - 1
        return at_end and math.dist(self.points[-1], pose[:2]) < _ARRIVED

    def ahead(self) -> Points:
        """Evenly spaced from the carrot on; the last point repeats where the track ends."""
        wanted = self._lengths.searchsorted(self._lengths[self.carrot] + _AHEAD)
        return np.asarray(self.points.take(wanted, axis=0, mode="clip"))

    def end_pose(self) -> Pose:
        (from_x, from_y), (x, y) = self.points[-min(3, len(self.points))], self.points[-1]
        return Pose(float(x), float(y), math.atan2(y - from_y, x - from_x))
