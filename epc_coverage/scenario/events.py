"""Faults and orders that a simulated run plays, and their keys in a scenario file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.polygon import Polygon
from epc_coverage.geometry.pose import Pose
from epc_coverage.scenario import values
from epc_coverage.scenario.keys import Key, keys_of, record

ALL = "all"
_TIME = values.bounded(values.seconds, "a time of 0 or more", 0)


@values.with_schema(type="string")
def _listed_robot(value: Any) -> str:
    """A key of this type is later held against the scenario's robots."""
    return values.text(value)


@values.with_schema(type="string")
def _robot_or_all(value: Any) -> str:
    return values.text(value)


_POSE = values.list_of(values.number, "[x, y, yaw]", 2, 3)


@values.with_schema(anyOf=[values.schema_of(values.fraction), values.schema_of(_POSE)])
def _charge_or_pose(value: Any) -> Any:
    return _POSE(value) if isinstance(value, list) else values.fraction(value)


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
        float | tuple[float, ...] | None,
        Key(_charge_or_pose, "The share of a charge that `drain` leaves, or where `carry` ends."),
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
        Key(values.period, "How long an obstacle, a drop or a fault stays. Default: for good."),
    ] = math.inf
    wedge: Annotated[
        str | None,
        Key(_listed_robot, "This robot cannot move, but its wheels turn.", choice="action"),
    ] = None
    blind: Annotated[
        str | None, Key(_listed_robot, "This robot's lidar falls silent.", choice="action")
    ] = None
    carry: Annotated[
        str | None,
        Key(_listed_robot, "This robot is lifted and set down elsewhere.", choice="action"),
    ] = None
    locate: Annotated[
        str | None,
        Key(_listed_robot, "An operator gives this robot its true pose.", choice="action"),
    ] = None
    low: Annotated[
        bool | None, Key(values.boolean, "Whether only a bumper finds the obstacle.")
    ] = None
    drop: Annotated[
        Polygon | None,
        Key(values.polygon, "Stairs that only cliff sensors find.", choice="action"),
    ] = None
    close: Annotated[
        str | None, Key(values.text, "An operator closes this zone.", choice="action")
    ] = None
    open: Annotated[
        str | None, Key(values.text, "An operator opens this zone again.", choice="action")
    ] = None
    clean: Annotated[
        str | None, Key(values.text, "An operator has this zone covered now.", choice="action")
    ] = None
    pause: Annotated[
        str | None, Key(_robot_or_all, "An operator pauses this robot, or all.", choice="action")
    ] = None
    resume: Annotated[
        str | None, Key(_robot_or_all, "An operator resumes this robot, or all.", choice="action")
    ] = None
    recall: Annotated[
        str | None, Key(_robot_or_all, "An operator recalls this robot, or all.", choice="action")
    ] = None

    @property
    def order(self) -> tuple[str, str] | None:
        """The word and the zone, if it is an order."""
        return self._given("close", "open", "clean")

    @property
    def command(self) -> tuple[str, str] | None:
        """The word and the robot or `ALL`, if it is a command."""
        return self._given("pause", "resume", "recall")

    def command_for(self, robot: str) -> str | None:
        return self.command[0] if self.command and self.command[1] in (ALL, robot) else None

    def _given(self, *keys: str) -> tuple[str, str] | None:
        return next(((key, value) for key in keys if (value := getattr(self, key))), None)

    @property
    def destination(self) -> Pose:
        """Of a `carry`."""
        return Pose(*(*self.to, 0.0)[:3]) if isinstance(self.to, tuple) else Pose(0.0, 0.0, 0.0)

    @property
    def charge(self) -> float:
        """After a `drain`."""
        return 0.0 if isinstance(self.to, tuple) else self.to or 0.0

    def robots(self) -> Iterator[tuple[str, str]]:
        """The key and the name of every robot that it mentions."""
        for name, key in keys_of(Event).items():
            if key.type is _listed_robot and (robot := getattr(self, name)):
                yield name, robot
        if self.command and self.command[1] != ALL:
            yield self.command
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
