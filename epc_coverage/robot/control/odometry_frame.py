"""Where the frame of a robot's odometry lies in the map, by the robot's own pose."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from epc_coverage.arrays import Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation.odometry_buffer import OdometryBuffer
from epc_coverage.robot.messages import Scan, StampedPose, microseconds

_MOST_WAITING = 8


class OdometryFrame:
    """Matches each pose with the odometry of its stamp, whichever of the two arrives first."""

    def __init__(self) -> None:
        self._odometry = OdometryBuffer()
        self._waiting: deque[StampedPose] = deque(maxlen=_MOST_WAITING)
        # A pose, and what odometry read there.
        self._match: tuple[Pose, Pose] | None = None

    @property
    def in_map(self) -> Pose | None:
        return self._match and self._match[0].compose(self._match[1].inverse())

    def on_odometry(self, odometry: StampedPose) -> None:
        self._odometry.add(*odometry)
        self._pair()

    def on_pose(self, estimate: StampedPose) -> None:
        self._waiting.append(estimate)
        self._pair()

    def placed(self, scan: Scan) -> Scan:
        """With the pose at the middle of its sweep, if that can be told."""
        if self._match is None:
            return scan
        (pose, odometry), middle = self._match, scan.stamp + scan.sweep_s / 2
        return scan._replace(taken_at=pose.moved_as(odometry, self._odometry.at_scan(middle)))

    def _pair(self) -> None:
        latest, waiting = self._odometry.latest, self._waiting
        while latest and waiting and microseconds(waiting[0].stamp) <= microseconds(latest[0]):
            stamp, pose = waiting.popleft()
            self._match = pose, self._odometry.at(stamp)


def seen_from(frame: Pose, points: Points) -> Points:
    """Points of the map, in a frame that lies at that pose."""
    cos, sin = math.cos(frame.yaw), math.sin(frame.yaw)
    return np.asarray((points - frame[:2]) @ np.array([[cos, -sin], [sin, cos]]))
