"""Reverses a short way. No sensor looks back, so only over floor that the robot has just left."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from epc_coverage.geometry.polygon import Corner
from epc_coverage.geometry.pose import Pose, Velocity
from epc_coverage.robot.messages import Situation
from epc_coverage.robot.navigation.traffic import distance_to_way
from epc_coverage.world.site import Site

_SPEED = 0.08
_TRAIL_POINTS, _TRAIL_SPACING = 16, 0.03
# The place this far behind must be this near to the trail.
_BEHIND, _ON_TRAIL = 0.04, 0.025
# Kept to where a beacon puts another robot.
_GAP = 0.1


class Backing:
    """Keeps the robot's trail, and backs along it."""

    def __init__(self, site: Site, robot: int) -> None:
        self._robots, self._number = site.scenario.robots, robot
        self._trail: deque[Corner] = deque(maxlen=_TRAIL_POINTS)
        self._until, self._way = -math.inf, 0.0
        self._from: Pose | None = None

    def on_pose(self, pose: Pose) -> None:
        if not self._trail or math.dist(self._trail[-1], pose[:2]) > _TRAIL_SPACING:
            self._trail.append(pose[:2])

    def forget_trail(self) -> None:
        self._trail.clear()

    def begin(self, now: float, pose: Pose, way: float, seconds: float) -> None:
        """To back that far, but for no longer than that."""
        self._trail.append(pose[:2])
        self._until, self._from, self._way = now + seconds, pose, way

    def prolong(self, pose: Pose) -> None:
        """The way counts from here."""
        self._from = pose

    def velocity(self, situation: Situation) -> Velocity | None:
        """None once the robot has backed far enough, or can back no further."""
        pose, robot = situation.pose, self._robots[self._number]
        if self._from is None or situation.now >= self._until:
            return None
        behind = pose.compose(Pose(-_BEHIND, 0.0, 0.0))
        # Momentum may have carried it past the trail's end.
        trail = np.array([*self._trail, pose[:2]])
        is_known = distance_to_way(np.array([behind[:2]]), trail)[0] < _ON_TRAIL
        is_crowded = any(
            behind.distance_to(other.pose)
            < min(
                pose.distance_to(other.pose), robot.radius + self._robots[other.robot].radius + _GAP
            )
            for other in situation.beacons
            if other.robot != self._number
        )
        has_backed = self._from.inverse().compose(pose).x <= -self._way
        if has_backed or is_crowded or not is_known:
            self._from = None
            return None
        return Velocity(-min(_SPEED, robot.speed), 0.0)
