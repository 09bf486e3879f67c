"""Faults that a simulated run plays, and their keys in a scenario file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.polygon import Polygon
from epc_coverage.scenario import values
from epc_coverage.scenario.keys import Key, keys_of, record

_TIME = values.bounded(values.seconds, "a time of 0 or more", 0)


@values.with_schema(type="string")
def _listed_robot(value: Any) -> str:
    """A key of this type is later held against the scenario's robots."""
    return values.text(value)


@dataclass(frozen=True)
class NetworkFault:
    """How the simulated network misbehaves for a while."""

    loss: Annotated[float, Key(values.fraction, "The share of messages that are lost.")] = 0.0
    doubling: Annotated[float, Key(values.fraction, "The share of messages that come twice.")] = 0.0
    delay: Annotated[float, Key(_TIME, "The most that a message is late by.")] = 0.0
    cut_off: Annotated[
        tuple[str, ...],
        Key(values.list_of(_listed_robot, "[tb1, tb2]"), "These robots hear only each other."),
    ] = ()
    skew: Annotated[
        float,
        Key(values.seconds, "Each robot's clock is this far ahead of the one listed before it."),
    ] = 0.0


@dataclass(frozen=True)
class Event:
    """One action at one time of a simulation."""

    time: Annotated[float, Key(_TIME, "When it happens, from the start of the simulation.")]
    fail: Annotated[
        str | None, Key(_listed_robot, "This robot stops dead and falls silent.", choice="action")
    ] = None
    recover: Annotated[
        str | None, Key(_listed_robot, "This failed robot starts again.", choice="action")
    ] = None
    drain: Annotated[
        str | None,
        Key(_listed_robot, "This robot's charge drops. It needs a dock.", choice="action"),
    ] = None
    to: Annotated[
        float | None, Key(values.fraction, "The share of a full charge that `drain` leaves.")
    ] = None
    obstacle: Annotated[
        Polygon | None,
        Key(values.polygon, "A polygon that lidars see and the map lacks.", choice="action"),
    ] = None
    network: Annotated[
        NetworkFault | None, Key(record(NetworkFault), "A fault of the network.", choice="action")
    ] = None
    lasts: Annotated[
        float,
        Key(values.period, "How long an obstacle or a network fault stays. Default: for good."),
    ] = math.inf

    def robots(self) -> Iterator[tuple[str, str]]:
        """The key and the name of every robot that it mentions."""
        for name, key in keys_of(Event).items():
            if key.type is _listed_robot and (robot := getattr(self, name)):
                yield name, robot
        for robot in self.network.cut_off if self.network else ():
            yield "network.cut_off", robot

    def holds_at(self, time: float) -> bool:
        return self.time <= time + SLACK < self.time + self.lasts


def failed_at(events: Sequence[Event], time: float) -> set[str]:
    failed: set[str] = set()
    for event in sorted(events, key=lambda event: event.time):
        if event.time <= time + SLACK:
            failed = failed | {event.fail} if event.fail else failed - {event.recover}
    return failed
