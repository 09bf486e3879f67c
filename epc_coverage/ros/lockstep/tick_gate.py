"""Holds messages back, so that what a node does cannot depend on the order of their arrival."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from epc_coverage.robot.messages import RegionUpdate, microseconds
from epc_coverage.ros.common.node import EpcNode


class TickGate:
    """Collects the parts of each tick."""

    def __init__(self, parts: int) -> None:
        self._parts = parts
        self._waiting: dict[int, dict[Hashable, Any]] = {}

    def put(self, stamp: float, key: Hashable, value: Any) -> dict[Hashable, Any] | None:
        """All parts of a tick by key, when this one completes it."""
        parts = self._waiting.setdefault(microseconds(stamp), {})
        parts[key] = value
        return self._waiting.pop(microseconds(stamp)) if len(parts) == self._parts else None


class DelayedRegions:
    """Makes a region count from the tick after its own, however soon it arrives."""

    def __init__(self, node: EpcNode, deliver: Callable[[RegionUpdate], None]) -> None:
        self._node, self._deliver = node, deliver
        self._waiting: list[RegionUpdate] = []

    def on_region(self, update: RegionUpdate) -> None:
        self._waiting.append(update)
        self.on_tick()

    def on_tick(self) -> None:
        now = microseconds(self._node.now())
        while self._waiting and microseconds(self._waiting[0].stamp) < now:
            self._deliver(self._waiting.pop(0))
