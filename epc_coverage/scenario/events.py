"""Faults that a simulated run plays, and their form in a scenario file."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.polygon import Polygon
from epc_coverage.scenario import values
from epc_coverage.scenario.values import BadValueError


@dataclass(frozen=True)
class NetworkFault:
    """How the simulated network misbehaves for a while."""

    # The shares of messages that are lost and that come twice, and the most that one is late by.
    loss: float = 0.0
    doubling: float = 0.0
    delay: float = 0.0
    # These robots hear only each other.
    cut_off: tuple[str, ...] = ()
    # Each robot's clock is this far ahead of the one listed before it.
    skew: float = 0.0


@dataclass(frozen=True)
class Event:
    """Exactly one of `fail`, `recover`, `drain`, `obstacle` and `network` is set."""

    time: float
    fail: str | None = None
    recover: str | None = None
    # This robot's charge drops `to` a share of the full one.
    drain: str | None = None
    to: float | None = None
    obstacle: Polygon | None = None
    network: NetworkFault | None = None
    # Of an obstacle or a fault of the network.
    lasts: float = math.inf

    def robots(self) -> Iterator[tuple[str, str]]:
        """The key and the name of every robot that it mentions."""
        for key in ("fail", "recover", "drain"):
            if name := getattr(self, key):
                yield key, name
        for name in self.network.cut_off if self.network else ():
            yield "network.cut_off", name

    def holds_at(self, time: float) -> bool:
        return self.time <= time + SLACK < self.time + self.lasts


def failed_at(events: Sequence[Event], time: float) -> set[str]:
    failed: set[str] = set()
    for event in sorted(events, key=lambda event: event.time):
        if event.time <= time + SLACK:
            failed = failed | {event.fail} if event.fail else failed - {event.recover}
    return failed


_TIME = values.limited(values.seconds, lambda seconds: seconds >= 0, "a time of 0 or more")
_KINDS = ("fail", "recover", "drain", "obstacle", "network")


def read_event(value: Any) -> Event:
    keys = {
        "time": _TIME,
        **dict.fromkeys(("fail", "recover", "drain"), values.text),
        "to": values.fraction,
        "obstacle": values.polygon,
        "network": _network_fault,
        "lasts": values.period,
    }
    given = values.mapping(keys, required=("time",))(value)
    if len(given.keys() & _KINDS) != 1:
        raise BadValueError("must do exactly one thing", f"Give one of: {', '.join(_KINDS)}.")
    if ("drain" in given) != ("to" in given):
        raise BadValueError("goes with drain", "Write it like {drain: tb1, to: 0.2}.", "to")
    if "lasts" in given and not given.keys() & {"obstacle", "network"}:
        cure = "Remove it. A failure ends with a 'recover' event."
        raise BadValueError("is for an obstacle or the network", cure, "lasts")
    return Event(**given)


def _network_fault(value: Any) -> NetworkFault:
    keys = {
        "loss": values.fraction,
        "doubling": values.fraction,
        "delay": _TIME,
        "cut_off": values.list_of(values.text, "[tb1, tb2]"),
        "skew": values.seconds,
    }
    return NetworkFault(**values.mapping(keys)(value))
