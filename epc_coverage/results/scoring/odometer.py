"""How far the robots have driven, and how much of that was straight."""

from __future__ import annotations

import math

from epc_coverage.robot.coverage.tracker import longest_gap
from epc_coverage.robot.messages import Beacon
from epc_coverage.world.site import Site

# Radians per second. A step that turns more slowly is straight.
_STRAIGHT_TURN_RATE = math.radians(1)


class Odometer:
    """Adds up the steps between each robot's beacons, leaving out gaps in the recording."""

    def __init__(self, site: Site) -> None:
        self._longest_gap = longest_gap(site)
        # Each robot's last beacon.
        self.latest: list[Beacon | None] = [None] * len(site.scenario.robots)
        self.reset()

    def reset(self) -> None:
        # Metres: each robot's, and the whole fleet's in straight steps.
        self.driven, self.straight = [0.0] * len(self.latest), 0.0

    def add(self, beacon: Beacon) -> None:
        robot, time, pose, _ = beacon
        last, self.latest[robot] = self.latest[robot], beacon
        if last and (seconds := time - last.stamp) <= self._longest_gap:
            length = last.pose.distance_to(pose)
            self.driven[robot] += length
            if (
                abs(math.remainder(pose.yaw - last.pose.yaw, math.tau))
                < _STRAIGHT_TURN_RATE * seconds
            ):
                self.straight += length

    def straight_share(self) -> float | None:
        total = sum(self.driven)
        return min(self.straight / total, 1.0) if total else None
