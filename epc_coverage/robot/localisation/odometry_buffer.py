"""The latest odometry, by which a reading is placed where the robot was when it was taken."""

from __future__ import annotations

from collections import deque

from epc_coverage.geometry.pose import Pose

# Several seconds of a 50 Hz base; a fix is about one scan old.
_HISTORY = 256
# A scan that seems older than this was stamped by another clock.
_OLDEST_SCAN_S = 2.0


class OdometryBuffer:
    """Readings in the order of their arrival."""

    def __init__(self) -> None:
        self._readings: deque[tuple[float, Pose]] = deque(maxlen=_HISTORY)
        self.latest: tuple[float, Pose] | None = None

    def add(self, stamp: float, pose: Pose) -> None:
        self.latest = stamp, pose
        self._readings.append(self.latest)

    def at(self, stamp: float) -> Pose:
        """Interpolated; outside the readings, the nearest. There must be one."""
        later_stamp, later = self._readings[-1]
        for earlier_stamp, earlier in reversed(self._readings):
            if later_stamp <= stamp + 1e-6 or earlier_stamp > later_stamp:
                break
            if earlier_stamp < stamp - 1e-6:
                return later.towards(earlier, (later_stamp - stamp) / (later_stamp - earlier_stamp))
            later_stamp, later = earlier_stamp, earlier
        return later

    def at_scan(self, stamp: float) -> Pose:
        """As `at`, for a stamp from the lidar's clock."""
        newest, latest = self._readings[-1]
        return self.at(stamp) if newest - stamp < _OLDEST_SCAN_S else latest
