"""How coverage_map_node keeps step with a simulator's clock."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation.supervisor import Publishers
from epc_coverage.robot.messages import (
    FAILED,
    SILENT_POSE,
    Beacon,
    RegionUpdate,
    Scan,
    StampedPose,
    Status,
    same_time,
)
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.lockstep.readings import FIX, KINDS, ODOMETRY, SCAN, ReadingsInbox, Sensed
from epc_coverage.ros.lockstep.tick_gate import DelayedRegions, TickGate

if TYPE_CHECKING:
    from epc_coverage.ros.nodes.coverage_map import CoverageMapNode

_SENSED, _STATUS = "sensed", "status"
_SIMULATOR = Publishers(frozenset({"amcl"}), frozenset({"base"}), listening=True)


class LockstepCoverageMap:
    """Delivers a tick's messages in a fixed order, and answers with any pose that AMCL is owed."""

    def __init__(self, node: CoverageMapNode) -> None:
        self._node, self._regions = node, DelayedRegions(node, node.on_region)
        self._own, self._beacons = TickGate(2), TickGate(node.fleet_size)
        self._inbox = ReadingsInbox(node, KINDS, lambda s: self._put(s.tick.stamp, _SENSED, s))
        self._answer_tick = node.tick_answerer()
        self._publish_initial_pose = node.publisher(topics.TICK_INITIAL_POSE)
        self._last_pose = Pose(*(*(node.robot.start or ()), 0.0, 0.0, 0.0)[:3])
        self._own.put(0.0, _STATUS, Status())
        # The last tick that the field holds, and a request that waits for its tick to be in it.
        self._mapped = -math.inf
        self._request: StampedPose | None = None

    def on_fix(self, fix: StampedPose) -> None:
        self._inbox.put(FIX, fix)

    def on_odometry(self, odometry: StampedPose) -> None:
        self._inbox.put(ODOMETRY, odometry)

    def on_scan(self, scan: Scan) -> None:
        self._inbox.put(SCAN, scan)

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
            self._node.note_tick(tick[_SENSED].tick.stamp)
            self._regions.on_tick()
            self._node.coverage_map.on_status(tick[_STATUS])
            self._sense(tick[_SENSED])
            self._send_beacon(tick[_STATUS])
            self._answer()

    def _sense(self, sensed: Sensed) -> None:
        (now, _, touch, located), messages = sensed
        localisation = self._node.coverage_map.localisation
        if located:
            localisation.on_operator(located, now)
        for odometry in messages[ODOMETRY]:
            self._node.coverage_map.on_odometry(odometry, now)
        for fix in messages[FIX]:
            localisation.on_fix(*fix)
        localisation.on_touch(touch, now)
        for scan in messages[SCAN]:
            localisation.on_scan(scan, now)

    def _send_beacon(self, status: Status) -> None:
        """Every node waits for every robot's, so one that has no pose says so."""
        node = self._node
        if beacon := node.coverage_map.due_beacon(node.now()):
            self._last_pose = beacon.pose
            node.send_beacon(beacon)
        else:
            status = status if status.state == FAILED else status.as_lost(SILENT_POSE)
            node.send_beacon(Beacon(node.number, node.now(), self._last_pose, status), False)

    def _answer(self) -> None:
        now, localisation = self._node.now(), self._node.coverage_map.localisation
        localisation.on_publishers(_SIMULATOR, now)
        if initial := localisation.maintain(now):
            self._publish_initial_pose(conversions.to_initial_pose(initial._replace(stamp=now)))
        else:
            self._answer_tick()

    def _pass_request_on(self) -> None:
        if self._request and same_time(self._request.stamp, self._mapped):
            request, self._request = self._request, None
            self._node.on_plan_request(request)
