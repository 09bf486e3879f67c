"""A robot's pose in the map: AMCL's last fix, carried forward by odometry."""

from __future__ import annotations

from collections import deque

from epc_coverage.geometry.pose import Pose

# Several seconds of a 50 Hz base; a fix is about one scan old.
_HISTORY = 256


class PoseFusion:
    """Matches each fix with the odometry of its stamp, and adds what has been driven since."""

    def __init__(self) -> None:
        self._odometry: deque[tuple[float, Pose]] = deque(maxlen=_HISTORY)
        self._fixes: deque[tuple[float, Pose]] = deque(maxlen=_HISTORY)
        # The last fix, and what odometry read at its stamp.
        self._anchor: tuple[Pose, Pose] | None = None

    def on_odometry(self, stamp: float, pose: Pose) -> None:
        self._odometry.append((stamp, pose))

    def on_fix(self, stamp: float, pose: Pose) -> None:
        self._fixes.append((stamp, pose))

    def pose(self) -> Pose | None:
        """At the latest odometry; None until there has been a fix."""
        if not self._odometry:
            return None
        newest, latest = self._odometry[-1]
        # A fix that has overtaken its odometry waits for it.
        while self._fixes and (self._fixes[0][0] <= newest or self._anchor is None):
            stamp, in_map = self._fixes.popleft()
            self._anchor = in_map, latest if stamp == newest else self._odometry_at(stamp)
        if self._anchor is None:
            return None
        in_map, then = self._anchor
        return in_map if then == latest else in_map.compose(then.inverse()).compose(latest)

    def _odometry_at(self, stamp: float) -> Pose:
        """The reading nearest in time, sought from the newest back."""
        best_stamp, best = self._odometry[-1]
        for earlier_stamp, earlier in reversed(self._odometry):
            if abs(earlier_stamp - stamp) > abs(best_stamp - stamp):
                break
            best_stamp, best = earlier_stamp, earlier
        return best
