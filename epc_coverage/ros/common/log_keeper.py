"""The part of partition_node that tells where its robot has been to nodes that missed beacons.

It is not in coverage_map_node, since that node needs it when it has been killed.
"""

from __future__ import annotations

from epc_coverage.packet import Packet
from epc_coverage.robot.coverage.backfill import PoseHistory, Span
from epc_coverage.robot.messages import Beacon
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.site_node import RobotNode

# After an outage every robot asks, and one answer does for all.
_ANSWER_PERIOD_S = 1.0


class LogKeeper:
    def __init__(self, node: RobotNode) -> None:
        self._node, self._log = node, PoseHistory()
        self._wanted: set[Span] = set()
        self._publish = node.packet_publisher(topics.LOG_EXCERPTS)
        node.subscribe_packets(topics.LOG_REQUESTS, self._on_request)
        node.every(_ANSWER_PERIOD_S, self._answer)

    def on_own_beacon(self, beacon: Beacon) -> None:
        self._log.add(beacon)

    def _on_request(self, packet: Packet) -> None:
        span = Span.from_packet(packet, self._node.fleet_size)
        if span.robot == self._node.number:
            self._wanted.update(span.pages())

    def _answer(self) -> None:
        for page in sorted(self._wanted):
            self._publish(self._log.excerpt(page))
        self._wanted.clear()
