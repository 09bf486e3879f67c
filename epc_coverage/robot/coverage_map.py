"""A coverage field kept up from beacons: from where robots were, never from their plans."""

from __future__ import annotations

from epc_coverage.coverage.field import CoverageField
from epc_coverage.robot.messages import Beacon
from epc_coverage.world.site import Site

# Beyond this between two beacons, the robot's way is unknown and earns nothing.
_LONGEST_GAP_S = 1.0


class CoverageMap:
    def __init__(self, site: Site) -> None:
        self.field = CoverageField(site)
        self._robots = site.scenario.robots
        self._longest_gap = max(_LONGEST_GAP_S, 1.5 * site.scenario.step)
        self._last: dict[int, Beacon] = {}

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        """`now` is by the receiver's clock; the sender's only measures the step's length."""
        last = self._last.get(beacon.robot)
        seconds = beacon.stamp - last.stamp if last else 0.0
        if last and -self._longest_gap <= seconds <= 0:
            return
        self._last[beacon.robot] = beacon
        if not (last and beacon.status.covering and 0 < seconds <= self._longest_gap):
            return
        robot = self._robots[beacon.robot]
        # Further than it can drive: its localisation jumped.
        if last.pose.distance_to(beacon.pose) <= robot.speed * seconds + robot.radius:
            self.field.sweep(beacon.robot, last.pose, beacon.pose, now, seconds)
