"""What a robot tells the others, and what its own parts tell each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.packet import Packet, index, number, numbers

# New states go at the end: a state travels as its place here.
STATES = (
    WAITING := "waiting",
    DRIVING := "driving",
    GIVING_WAY := "giving_way",
    BLOCKED := "blocked",
    PAUSED := "paused",
    HOMING := "homing",
    DOCKING := "docking",
    CHARGING := "charging",
    PARKED := "parked",
    # On its way out of a keep-out.
    STRAYED := "strayed",
    # Its pose, its lidar or its follower has fallen silent.
    LOST := "lost",
    # Only a simulation can tell this.
    FAILED := "failed",
    UNDOCKING := "undocking",
)
# A robot in one of these makes way for nobody.
IMMOBILE = frozenset({PAUSED, CHARGING, PARKED, LOST, FAILED})
_COVERING = frozenset({DRIVING, GIVING_WAY, BLOCKED})
AHEAD_POINTS = 8
AHEAD_SPACING = 0.25


class Status(NamedTuple):
    """What a robot does in a step."""

    state: str = WAITING
    # The higher has right of way.
    priority: int = 0
    # Where it means to go, as `AHEAD_POINTS` points; None if nowhere.
    ahead: Points | None = None
    # Whether it takes a share of the floor.
    on_duty: bool = True
    # Its share of a full charge, if known, and then the seconds until it must leave for its dock.
    charge: float | None = None
    time_left: float = 0.0

    @property
    def covering(self) -> bool:
        return self.state in _COVERING

    @property
    def at_work(self) -> bool:
        """Unlike one that is paused or lost, which keeps its floor but does not cover it."""
        return self.on_duty and self.state not in IMMOBILE

    def to_packet(self) -> Packet:
        return {
            "state": (float(STATES.index(self.state)),),
            "rank": (float(self.priority),),
            "ahead": () if self.ahead is None else tuple(self.ahead.ravel().tolist()),
            "on_duty": (float(self.on_duty),),
            "battery": () if self.charge is None else (self.charge, self.time_left),
        }

    @classmethod
    def from_packet(cls, packet: Packet) -> Status:
        ahead = None
        if packet.get("ahead") != ():
            ahead = np.reshape(numbers(packet, "ahead", 2 * AHEAD_POINTS), (-1, 2))
        state, on_duty = STATES[index(packet, "state", len(STATES))], index(packet, "on_duty", 2)
        status = cls(state, index(packet, "rank"), ahead, bool(on_duty))
        if packet.get("battery") == ():
            return status
        charge, time_left = numbers(packet, "battery", 2)
        return status._replace(charge=charge, time_left=time_left)


DEAD = Status(FAILED, on_duty=False)


class Beacon(NamedTuple):
    """Where a robot is, and its status in the step that ended there."""

    robot: int
    # By the sender's clock.
    stamp: float
    pose: Pose
    status: Status

    def to_packet(self) -> Packet:
        own = {"robot": (float(self.robot),), "stamp": (self.stamp,), "pose": tuple(self.pose)}
        return {**own, **self.status.to_packet()}

    @classmethod
    def from_packet(cls, packet: Packet, fleet_size: int) -> Beacon:
        return cls(
            index(packet, "robot", fleet_size),
            number(packet, "stamp"),
            Pose(*numbers(packet, "pose", 3)),
            Status.from_packet(packet),
        )


class Scan(NamedTuple):
    """Ranges at even angles, in the lidar's own frame. Not finite: no echo."""

    first_angle: float
    angle_step: float
    ranges: Floats
