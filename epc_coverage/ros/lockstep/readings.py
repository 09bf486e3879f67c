"""A simulator's readings for one robot and one tick, which come on several topics or not at all."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from epc_coverage.errors import MalformedMessageError
from epc_coverage.geometry.pose import Pose
from epc_coverage.packet import Packet, index, number, numbers
from epc_coverage.robot.messages import NO_TOUCH, Touch, microseconds
from epc_coverage.robot.robot import Readings
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.site_node import SiteNode

KINDS = ODOMETRY, FIX, SCAN = "odometry", "fix", "scan"


class TickReadings(NamedTuple):
    """Lists the messages of a tick, and holds what no standard message could."""

    stamp: float
    # By kind, the stamps of the messages that were sent.
    sent: dict[str, tuple[float, ...]]
    touch: Touch = NO_TOUCH
    # The pose that an operator gives the robot.
    located: Pose | None = None

    @classmethod
    def of(cls, stamp: float, readings: Readings, located: Pose | None = None) -> TickReadings:
        sent = {
            ODOMETRY: (*readings.earlier_odometry, readings.odometry),
            FIX: (readings.fix,),
            SCAN: (readings.scan,),
        }
        stamps = {kind: tuple(each.stamp for each in sent[kind] if each) for kind in KINDS}
        return cls(stamp, stamps, readings.touch, located)

    def to_packet(self) -> Packet:
        bumps, cliffs, lifted = self.touch
        felt = {"bumps": bumps, "cliffs": cliffs, "lifted": (float(lifted),)}
        return {"stamp": (self.stamp,), **self.sent, **felt, "located": tuple(self.located or ())}

    @classmethod
    def from_packet(cls, packet: Packet) -> TickReadings:
        lifted = bool(index(packet, "lifted", 2))
        touch = Touch(_run(packet, "bumps"), _run(packet, "cliffs"), lifted)
        located = Pose(*numbers(packet, "located", 3)) if packet.get("located") else None
        sent = {kind: _run(packet, kind) for kind in KINDS}
        return cls(number(packet, "stamp"), sent, touch, located)


class Sensed(NamedTuple):
    """All that a node needs of a tick's readings."""

    tick: TickReadings
    # By kind, in the order of their stamps.
    messages: dict[str, list[Any]]


class ReadingsInbox:
    """Holds a tick's readings back until all that were announced have come."""

    def __init__(
        self, node: SiteNode, kinds: Collection[str], deliver: Callable[[Sensed], None]
    ) -> None:
        self._deliver = deliver
        self._waiting: dict[str, dict[int, Any]] = {kind: {} for kind in kinds}
        self._tick: TickReadings | None = None
        node.subscribe_packets(topics.TICK_READINGS, self._on_tick)

    def put(self, kind: str, reading: Any) -> None:
        self._waiting[kind][microseconds(reading.stamp)] = reading
        self._deliver_if_whole()

    def _on_tick(self, packet: Packet) -> None:
        self._tick = TickReadings.from_packet(packet)
        self._deliver_if_whole()

    def _deliver_if_whole(self) -> None:
        tick, waiting = self._tick, self._waiting
        if tick is None:
            return
        due = {kind: [microseconds(stamp) for stamp in tick.sent[kind]] for kind in waiting}
        if all(stamp in waiting[kind] for kind in due for stamp in due[kind]):
            self._tick = None
            messages = {kind: [waiting[kind].pop(stamp) for stamp in due[kind]] for kind in due}
            self._deliver(Sensed(tick, messages))


def _run(packet: Packet, label: str) -> tuple[float, ...]:
    run = packet.get(label)
    if not isinstance(run, tuple):
        raise MalformedMessageError(f"'{label}' should hold numbers")
    return run
