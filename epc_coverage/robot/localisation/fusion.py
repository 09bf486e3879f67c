"""A robot's pose in the map: AMCL's last fix, carried forward by odometry."""

from __future__ import annotations

from collections import deque

from epc_coverage.geometry.pose import Pose

# Several seconds of a 50 Hz base; a fix is about one scan old.
_HISTORY = 256


class PoseFusion:
    def __init__(self) -> None:
        self._odometry: deque[tuple[float, Pose]] = deque(maxlen=_HISTORY)
        self._fixes: deque[tuple[float, Pose]] = deque(maxlen=_HISTORY)
        self._odom_in_map: Pose | None = None

    def on_odometry(self, stamp: float, pose: Pose) -> None:
        self._odometry.append((stamp, pose))

    def on_fix(self, stamp: float, pose: Pose) -> None:
        self._fixes.append((stamp, pose))

    def pose(self) -> Pose | None:
        """At the latest odometry; None until there has been a fix."""
        if not self._odometry:
            return None
        newest, latest = self._odometry[-1]
        # A fix waits for odometry from after it, so the order of their arrival does not matter.
        while self._fixes and (self._fixes[0][0] < newest or self._odom_in_map is None):
            stamp, in_map = self._fixes.popleft()
            self._odom_in_map = in_map.compose(self._odometry_at(stamp).inverse())
        return self._odom_in_map.compose(latest) if self._odom_in_map else None

    def _odometry_at(self, stamp: float) -> Pose:
        """The reading nearest in time, sought from the newest back."""
        best_stamp, best = self._odometry[-1]
        for earlier_stamp, earlier in reversed(self._odometry):
            if abs(earlier_stamp - stamp) > abs(best_stamp - stamp):
                break
            best_stamp, best = earlier_stamp, earlier
        return best
