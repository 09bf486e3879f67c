"""A robot's latest region, as its other nodes see it."""

from __future__ import annotations

import math

from epc_coverage.packet import Packet, number
from epc_coverage.partition.law import Outcome
from epc_coverage.ros.common.site_node import SiteNode
from epc_coverage.world.region import Region


def region_packet(outcome: Outcome, now: float) -> Packet:
    return {"stamp": (now,), **outcome.to_packet()}


class RegionFeed:
    def __init__(self, node: SiteNode) -> None:
        self._node, self._stamp = node, -math.inf
        self.outcome: Outcome | None = None

    def receive(self, packet: Packet) -> None:
        self._stamp, self.outcome = (
            number(packet, "stamp"),
            Outcome.from_packet(packet, self._node.site),
        )

    def region_at(self, stamp: float) -> Region | None:
        """In lockstep a region counts from the tick after its own, however soon it arrives."""
        if self.outcome is None or (self._node.lockstep and self._stamp > stamp - 1e-6):
            return None
        return self.outcome.region
