"""Connects a copy of the coverage field to the topics that keep it whole."""

from __future__ import annotations

from epc_coverage.packet import Packet
from epc_coverage.robot.coverage.backfill import Excerpt
from epc_coverage.robot.coverage.replica import FieldReplica
from epc_coverage.robot.messages import Beacon
from epc_coverage.robot.orders import Orders
from epc_coverage.robot.warm_up import warm_up_field
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.site_node import SiteNode

_PERIOD_S = 0.5


class ReplicaLink:
    """Restores a replica once the node knows the time, and then feeds and saves it."""

    def __init__(self, node: SiteNode, replica: FieldReplica) -> None:
        self._node, self._replica, self._is_restored = node, replica, False
        # Beacons that queued up behind the compiler would all get the same time.
        warm_up_field(node.site)
        self._restore()
        self._ask = node.packet_publisher(topics.LOG_REQUESTS)
        node.subscribe_packets(topics.LOG_EXCERPTS, self._on_excerpt)
        node.every(_PERIOD_S, self._maintain)
        node.at_shutdown(self._save)

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        if self._restore():
            self._replica.on_beacon(beacon, now)

    def on_orders(self, orders: Orders) -> None:
        if self._restore():
            self._replica.on_orders(orders, self._node.now())

    def _restore(self) -> bool:
        if not self._is_restored and self._node.knows_the_time:
            self._is_restored = True
            self._replica.restore(self._node.now())
        return self._is_restored

    def _on_excerpt(self, packet: Packet) -> None:
        self._replica.on_excerpt(Excerpt.from_packet(packet, self._node.fleet_size))

    def _maintain(self) -> None:
        if self._restore():
            for span in self._replica.maintain(self._node.now()):
                self._ask(span.to_packet())

    def _save(self) -> None:
        if self._restore():
            self._replica.save(self._node.now())
