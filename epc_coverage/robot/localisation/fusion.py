"""A robot's pose in the map: AMCL's last fix, carried forward by odometry."""

from __future__ import annotations

from collections import deque

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation.odometry_buffer import OdometryBuffer

_MOST_WAITING = 256


class PoseFusion:
    """Matches each fix with the odometry of its stamp, and adds what has been driven since."""

    def __init__(self) -> None:
        self.odometry = OdometryBuffer()
        self._fixes: deque[tuple[float, Pose]] = deque(maxlen=_MOST_WAITING)
        # The last fix, and what odometry read at its stamp. A new object for each fix.
        self.anchor: tuple[Pose, Pose] | None = None

    def on_odometry(self, stamp: float, pose: Pose) -> None:
        self.odometry.add(stamp, pose)

    def on_fix(self, stamp: float, pose: Pose) -> None:
        self._fixes.append((stamp, pose))

    def pose(self, odometry: Pose | None = None) -> Pose | None:
        """Where odometry read that, or else at its latest; None until there has been a fix."""
        if self.odometry.latest is None:
            return None
        newest, latest = self.odometry.latest
        # A fix that has overtaken its odometry waits for it.
        while self._fixes and (self._fixes[0][0] <= newest or self.anchor is None):
            stamp, in_map = self._fixes.popleft()
            self.anchor = in_map, self.odometry.at(stamp)
        return self.anchor and self.anchor[0].moved_as(self.anchor[1], odometry or latest)
