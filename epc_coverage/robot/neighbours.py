"""The latest word from each robot, over a network that loses, delays, doubles and reorders."""

from __future__ import annotations

from epc_coverage.robot.messages import FAILED, Beacon

# An older beacon says too little about where its robot is. The lidar sees it anyway.
FRESH_S = 2.0
# A stamp that goes back by more than this is from a clock that was set, not from a late beacon.
_LATEST_S = 30.0


class Neighbours:
    """The other robots' latest beacons, and the robot's own."""

    def __init__(self) -> None:
        self._latest: dict[int, tuple[float, Beacon]] = {}
        # Kept for the robots that share this object.
        self._fresh: tuple[float, list[Beacon]] | None = None

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        """Its age counts from `now`, since the sender's clock may be hours off."""
        arrived, last = self._latest.get(beacon.robot, (now, None))
        is_late = last and 0 <= last.stamp - beacon.stamp < _LATEST_S and now - arrived < FRESH_S
        if not is_late and beacon.status.state != FAILED:
            self._latest[beacon.robot], self._fresh = (now, beacon), None

    def fresh(self, now: float) -> list[Beacon]:
        """In the order of the fleet."""
        if self._fresh is None or self._fresh[0] != now:
            latest = (self._latest[robot] for robot in sorted(self._latest))
            self._fresh = now, [beacon for arrived, beacon in latest if now - arrived <= FRESH_S]
        return self._fresh[1]
