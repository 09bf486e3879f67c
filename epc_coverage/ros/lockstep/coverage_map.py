"""How coverage_map_node keeps step with a simulator's clock."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from epc_coverage.robot.messages import Beacon, RegionUpdate, StampedPose, Status, same_time
from epc_coverage.ros.lockstep.tick_gate import DelayedRegions, TickGate

if TYPE_CHECKING:
    from epc_coverage.ros.nodes.coverage_map import CoverageMapNode

_ODOMETRY, _FIX, _STATUS = "odometry", "fix", "status"


class LockstepCoverageMap:
    """Delivers a tick's messages in a fixed order. The simulator sends a fix at every tick."""

    def __init__(self, node: CoverageMapNode) -> None:
        self._node, self._regions = node, DelayedRegions(node, node.on_region)
        self._own, self._beacons = TickGate(3), TickGate(node.fleet_size)
        self._own.put(0.0, _STATUS, Status())
        # The last tick that the field holds, and a request that waits for its tick to be in it.
        self._mapped = -math.inf
        self._request: StampedPose | None = None

    def on_fix(self, fix: StampedPose) -> None:
        self._put(fix.stamp, _FIX, fix)

    def on_odometry(self, odometry: StampedPose) -> None:
        self._put(odometry.stamp, _ODOMETRY, odometry)

    def on_status(self, status: Status, stamp: float) -> None:
        """A beacon tells of the step that ended where it is."""
        self._put(stamp + self._node.site.scenario.step, _STATUS, status)

    def on_beacon(self, beacon: Beacon) -> None:
        if tick := self._beacons.put(beacon.stamp, beacon.robot, beacon):
            for robot in range(self._node.fleet_size):
                self._node.replica_link.on_beacon(tick[robot], beacon.stamp)
            self._mapped = beacon.stamp
            self._pass_request_on()

    def on_region(self, update: RegionUpdate) -> None:
        self._regions.on_region(update)

    def on_plan_request(self, request: StampedPose) -> None:
        self._request = request
        self._pass_request_on()

    def _put(self, stamp: float, key: str, value: Any) -> None:
        if tick := self._own.put(stamp, key, value):
            node, coverage_map = self._node, self._node.coverage_map
            node.note_tick(tick[_ODOMETRY].stamp)
            self._regions.on_tick()
            coverage_map.on_status(tick[_STATUS])
            coverage_map.on_odometry(tick[_ODOMETRY], node.now())
            coverage_map.localisation.on_fix(*tick[_FIX])
            node.send_pose()

    def _pass_request_on(self) -> None:
        if self._request and same_time(self._request.stamp, self._mapped):
            request, self._request = self._request, None
            self._node.on_plan_request(request)
