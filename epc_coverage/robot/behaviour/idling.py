"""What a robot does when obstacles leave it nowhere to go: it stands aside, and later tries again.

The obstacle may be a robot that it cannot hear, and that is waiting for it in turn.
"""

from __future__ import annotations

import math
from random import Random

import numpy as np
from scipy.spatial import distance

from epc_coverage.arrays import Mask, Window
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.navigation.local_planner import LocalPlanner
from epc_coverage.scenario.robot_spec import RobotSpec

_ASIDE_AFTER_S = 3.0
# It goes to see whether the obstacle is still there after a time in this range. The time is
# random, or two robots that made way for each other would meet again in the same place.
_RETRY_S = 10.0, 30.0
# It is in the way within the first of an obstacle, and out of it beyond the second.
_IN_THE_WAY, _OUT_OF_THE_WAY = 0.7, 1.2
_FURTHEST = 8.0


class Idling:
    """Acts on the local planner of one robot."""

    def __init__(self, robot: RobotSpec, planner: LocalPlanner) -> None:
        self._radius, self._planner, self._random = robot.radius, planner, Random(robot.name)
        self._since, self._retry_s, self._has_moved = math.inf, _RETRY_S[0], False

    def update(self, now: float, pose: Pose, is_idle: bool) -> bool:
        """Whether a whole wait has passed with nowhere to go."""
        self._since = min(self._since, now) if is_idle else math.inf
        obstacles = self._planner.obstacles
        self._has_moved &= is_idle
        if now - self._since < _ASIDE_AFTER_S or not len(obstacles.cells):
            return False
        if now - self._since > self._retry_s:
            self._since, self._has_moved = math.inf, False
            self._retry_s = self._random.uniform(*_RETRY_S)
            obstacles.forget_all()
            return True
        if not (self._has_moved or self._planner.is_searching):
            self._has_moved, spots = True, obstacles.site.grid.centres_of(obstacles.cells)
            if np.hypot(*(spots - pose[:2]).T).min() < self._radius + _IN_THE_WAY:
                self._planner.head_for_nearest(pose, self._roomy_places, _FURTHEST)
        return False

    def _roomy_places(self, window: Window) -> Mask:
        """Where another robot can pass, away from the obstacles."""
        obstacles = self._planner.obstacles
        site = obstacles.site
        roomy = site.wall_distance[window] > 2 * site.clearance + self._radius
        roomy &= site.floor[window]
        places = site.grid.crop(window).centres(*np.nonzero(roomy))
        spots = site.grid.centres_of(obstacles.cells[:: len(obstacles.cells) // 100 + 1])
        roomy[roomy] = distance.cdist(places, spots).min(axis=1, initial=np.inf) > _OUT_OF_THE_WAY
        return roomy
