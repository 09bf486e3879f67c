"""An operator's `close`, `open` and `clean`, which every robot keeps and passes on to the rest."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from epc_coverage.errors import MalformedMessageError
from epc_coverage.packet import Packet, blob
from epc_coverage.robot.storage.checkpoints import CheckpointStore
from epc_coverage.scenario import values

ORDERS = CLOSE, OPEN, CLEAN = "close", "open", "clean"
_FORMAT_VERSION = 1
# An order is given to every robot, and again until each has answered. It counts once.
_IDS_KEPT = 200
_TICK_S = 0.001


class Order(NamedTuple):
    """Of two for the same zone, the greater is the later."""

    # Seconds since 1970, and after every order that the robot which took it knew of.
    time: float
    id: str
    kind: str
    zone: str


_FIELDS: dict[str, values.Validator] = {
    "time": values.number,
    "id": values.text,
    "kind": values.one_of(*ORDERS),
    "zone": values.text,
}
_ORDERS = values.list_of(
    lambda value: Order(**values.mapping(_FIELDS, required=_FIELDS)(value)), "a list of orders"
)


class Orders(NamedTuple):
    """For each zone, the last that closed or opened it, and the last that had it cleaned."""

    orders: tuple[Order, ...]

    def to_packet(self) -> Packet:
        return {"orders": json.dumps(self.plain()).encode()}

    @classmethod
    def from_packet(cls, packet: Packet) -> Orders:
        try:
            return cls(_ORDERS(json.loads(blob(packet, "orders"))))
        except (ValueError, RecursionError, values.BadValueError):
            raise MalformedMessageError("its orders are unreadable") from None

    def plain(self) -> list[dict[str, Any]]:
        return [order._asdict() for order in self.orders]


class OrderBook:
    """The orders in force. Books that have merged each other's agree, in whatever order."""

    def __init__(self, checkpoints: CheckpointStore | None = None, saves: bool = True) -> None:
        """Of the nodes that share some checkpoints, only one `saves`."""
        # A room stays closed whatever becomes of the map.
        store = replace(checkpoints or CheckpointStore(), map_digest="any")
        self._checkpoint, self._saves = store.open("zone_orders.json", _FORMAT_VERSION), saves
        self._latest: dict[tuple[str, bool], Order] = {}
        self._ids: deque[str] = deque(maxlen=_IDS_KEPT)
        # A new object whenever they change.
        self.in_force = self._saved = Orders(())
        if saved := self._checkpoint.read({"orders": _ORDERS}):
            self._take(saved["orders"])
            self._saved = self.in_force

    @property
    def closed(self) -> frozenset[str]:
        return frozenset(order.zone for order in self.in_force.orders if order.kind == CLOSE)

    def give(self, kind: str, zone: str, time: float, id: str) -> None:
        if id not in self._ids:
            latest = max((order.time for order in self.in_force.orders), default=0.0)
            self.merge([Order(max(time, latest + _TICK_S), id, kind, zone)])

    def merge(self, orders: Iterable[Order]) -> bool:
        """Whether any was news."""
        before = self.in_force
        self._take(orders)
        self.save()
        return self.in_force is not before

    def save(self) -> bool:
        """Whether a restart would find the orders as they are."""
        is_due = self._saves and self._saved is not self.in_force
        if is_due and self._checkpoint.write({"orders": self.in_force.plain()}):
            self._saved = self.in_force
        return self._saved is self.in_force

    def _take(self, orders: Iterable[Order]) -> None:
        for order in orders:
            if order.id not in self._ids:
                self._ids.append(order.id)
            key = order.zone, order.kind == CLEAN
            if key not in self._latest or order > self._latest[key]:
                self._latest[key] = order
                self.in_force = Orders(tuple(sorted(self._latest.values())))
