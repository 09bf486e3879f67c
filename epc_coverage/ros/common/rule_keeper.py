"""Keeps a node on the zones that hours and orders leave open."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from epc_coverage.packet import Packet
from epc_coverage.robot.orders import Order, Orders
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.wall_timer import wall_timer
from epc_coverage.world.site import Site

if TYPE_CHECKING:
    from epc_coverage.ros.common.site_node import SiteNode

_PERIOD_S = 0.5


class RuleKeeper:
    """Merges everybody's orders into the node's, and watches the clock."""

    def __init__(self, node: SiteNode) -> None:
        self._node, self._is_preparing, self._told = node, False, Orders(())
        # A node that starts later needs only the latest.
        self._publish = (
            node.packet_publisher(replace(topics.ORDERS, depth=1)) if node.keeps_orders else None
        )
        node.subscribe_packets(topics.ORDERS, self._on_orders)
        # In lockstep each node plays the scenario's orders itself, and so at the same tick.
        events = enumerate(node.site.scenario.events if node.lockstep else ())
        self._scripted = sorted(
            (
                Order(node.site.scenario.start_time + e.time, f"event {n:05}", *e.order)
                for n, e in events
                if e.order
            ),
            reverse=True,
        )
        if not node.lockstep:
            wall_timer(node, _PERIOD_S, self.review)

    def review(self) -> None:
        node, rules = self._node, self._node.rules
        if not node.knows_the_time:
            return
        time = node.site_time()
        while self._scripted and self._scripted[-1].time <= time + 1e-6:
            rules.orders.merge([self._scripted.pop()])
        if (orders := rules.orders.in_force) != self._told:
            self._told = orders
            node.on_orders(orders)
            if self._publish:
                self._publish(orders.to_packet())
        if (site := rules.site_at(time)) is node.site or self._is_preparing:
            return
        if node.lockstep:
            node.take_site(site)
        else:
            self._is_preparing = True
            node.background.run(lambda: node.prepare(site), self._on_prepared)

    def _on_orders(self, packet: Packet) -> None:
        is_news = self._node.rules.orders.merge(Orders.from_packet(packet).orders)
        if is_news and not self._node.lockstep:
            self.review()

    def _on_prepared(self, site: Site) -> None:
        node, self._is_preparing = self._node, False
        if site is node.rules.site_at(node.site_time()) and site is not node.site:
            node.take_site(site)
        self.review()
