"""What a robot tells the others, and what its own components tell each other."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.packet import Packet, index, indices, number, numbers
from epc_coverage.partition.law import Outcome
from epc_coverage.partition.messages import RoundMessage
from epc_coverage.scenario.robot_spec import LidarMount, RobotSpec
from epc_coverage.world.site import Site

# What a robot reports of itself; `public_state` chooses among them. New states go at the end,
# since a state travels as its place here.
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
    # It does not know where it is, or its lidar or its follower has fallen silent.
    LOST := "lost",
    # Only a simulation can tell this.
    FAILED := "failed",
    UNDOCKING := "undocking",
    # It knows where it is, and needs a person to free it.
    STUCK := "stuck",
    # Off duty and without power: it waits for its hours or for a dock, and goes on by itself.
    STANDBY := "standby",
    # On its way out of a zone that is closing or closed.
    LEAVING := "leaving",
)
# Why a robot is in its state, where the state alone does not say. New causes go at the end too.
CAUSES = (
    NO_CAUSE := "",
    # Of `lost`.
    SILENT_POSE := "silent_pose",
    SILENT_LIDAR := "silent_lidar",
    SILENT_FOLLOWER := "silent_follower",
    SCAN_MISMATCH := "scan_mismatch",
    OFF_FLOOR := "off_floor",
    LIFTED := "lifted",
    # Of `stuck`.
    WEDGED := "wedged",
    IN_KEEPOUT := "in_keepout",
    # Of `blocked` and `giving_way`; the last also of `homing`.
    OBSTACLE := "obstacle",
    PERSON := "person",
    NO_HEADWAY := "no_headway",
    # Of a robot that is off duty and cannot get onto its dock, in any state on the way there.
    CANNOT_DOCK := "cannot_dock",
    # Of any state, while the robot backs away from what it has felt.
    BUMPED := "bumped",
    CLIFF := "cliff",
    # Of `failed`.
    FLAT := "flat",
    # Of a robot that is off duty, in any state.
    OFF_HOURS := "off_hours",
    NO_FREE_DOCK := "no_free_dock",
)
# With one of these a robot's pose is not to be believed.
DOUBTS = frozenset({SCAN_MISMATCH, OFF_FLOOR, LIFTED})
# A robot in one of these makes way for nobody.
IMMOBILE = frozenset({PAUSED, CHARGING, PARKED, STANDBY, LOST, FAILED, STUCK})
# In one of these it stands where it is meant to.
AT_REST = frozenset({CHARGING, PARKED, STANDBY})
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
    # One of `CAUSES`.
    cause: str = NO_CAUSE
    # Whether a zone or a person keeps its tool off.
    tool_inhibited: bool = False
    # The shared dock that it has reserved or stands on, by its place in the scenario.
    dock: int | None = None

    @property
    def follows_plan(self) -> bool:
        return self.state in _COVERING

    @property
    def covering(self) -> bool:
        """Whether its tool is on."""
        return self.state in _COVERING and not self.tool_inhibited

    @property
    def at_work(self) -> bool:
        """Unlike one that is paused or lost, which is on duty but covers nothing."""
        return self.on_duty and self.state not in IMMOBILE

    def as_lost(self, cause: str) -> Status:
        return self._replace(state=LOST, priority=0, ahead=None, cause=cause)

    def to_packet(self) -> Packet:
        # A robot of release 0.1.0 sends no cause, and ignores one.
        cause = {"cause": (float(CAUSES.index(self.cause)),)} if self.cause else {}
        return {
            **cause,
            **({"tool_inhibited": (1.0,)} if self.tool_inhibited else {}),
            **({} if self.dock is None else {"dock": (float(self.dock),)}),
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
        cause = CAUSES[index(packet, "cause", len(CAUSES))] if "cause" in packet else NO_CAUSE
        status = cls(state, index(packet, "rank"), ahead, bool(on_duty), cause=cause)
        dock = index(packet, "dock") if "dock" in packet else None
        status = status._replace(tool_inhibited="tool_inhibited" in packet, dock=dock)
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
    stamp: float = 0.0
    # Seconds from the first beam, which the stamp is of, to the last.
    sweep_s: float = 0.0
    # Where the robot then was in the map, once the follower has worked that out.
    taken_at: Pose | None = None
    # Where tf says that the lidar sits.
    mount: LidarMount | None = None

    def mount_on(self, robot: RobotSpec) -> LidarMount:
        return self.mount or robot.lidar_mount

    def begun_behind(self, robot: RobotSpec) -> Scan:
        """One that goes all round, with its ends behind the robot, where they cut nobody in two."""
        beams, step, mount = len(self.ranges), self.angle_step, self.mount_on(robot)
        if abs(step) * (beams + 1) < math.tau:
            return self
        behind = mount.handedness * (math.pi - mount.yaw)
        shift = round((behind - self.first_angle) / step) % round(math.tau / abs(step))
        rolled = np.roll(self.ranges[: round(math.tau / abs(step))], -shift)
        return self._replace(first_angle=self.first_angle + shift * step, ranges=rolled)


class Touch(NamedTuple):
    """What a base feels now. Bearings are radians to the left of straight ahead."""

    # Of the bumpers that are pressed, and of the cliff sensors that see no floor.
    bumps: tuple[float, ...] = ()
    cliffs: tuple[float, ...] = ()
    # Whether a wheel hangs.
    lifted: bool = False

    def joined(self, other: Touch) -> Touch:
        bumps, cliffs = {*self.bumps, *other.bumps}, {*self.cliffs, *other.cliffs}
        return Touch(tuple(sorted(bumps)), tuple(sorted(cliffs)), self.lifted or other.lifted)


NO_TOUCH = Touch()


class Hazards(NamedTuple):
    """All that one robot has felt and still remembers, as flat cells."""

    robot: int
    bumps: tuple[int, ...] = ()
    cliffs: tuple[int, ...] = ()

    def to_packet(self) -> Packet:
        cells = {"bumps": self.bumps, "cliffs": self.cliffs}
        return {"robot": (float(self.robot),), **{k: tuple(map(float, cells[k])) for k in cells}}

    @classmethod
    def from_packet(cls, packet: Packet, site: Site) -> Hazards:
        bumps, cliffs = (indices(packet, label, site.free.size) for label in ("bumps", "cliffs"))
        return cls(index(packet, "robot", len(site.scenario.robots)), bumps, cliffs)


class StampedPose(NamedTuple):
    """A pose at a time: odometry, a fix from AMCL, the robot's estimate, or a plan's start."""

    stamp: float
    pose: Pose


class PartitionRound(NamedTuple):
    """A message of the partition, with the fingerprint of the site that its sender runs on."""

    fingerprint: int
    message: RoundMessage


class RegionUpdate(NamedTuple):
    """The region that a robot works in from now on."""

    stamp: float
    outcome: Outcome

    def to_packet(self) -> Packet:
        return {"stamp": (self.stamp,), **self.outcome.to_packet()}

    @classmethod
    def from_packet(cls, packet: Packet, site: Site) -> RegionUpdate:
        return cls(number(packet, "stamp"), Outcome.from_packet(packet, site))


class FieldPatch(NamedTuple):
    """The field's levels around a region, for the request for a plan that has this stamp."""

    stamp: float
    levels: Floats


class Plan(NamedTuple):
    """The answer to the request that has this stamp; empty if there is no plan."""

    stamp: float
    points: Points


class Situation(NamedTuple):
    """All that a robot knows of its surroundings in one control step."""

    now: float
    pose: Pose
    # The latest of each robot. Its own is ignored.
    beacons: Sequence[Beacon] = ()
    # None if it shows nothing but walls, or if the robot has no lidar.
    scan: Scan | None = None
    # All that the base has felt since the last step.
    touch: Touch = NO_TOUCH


def microseconds(stamp: float) -> int:
    """For comparing stamps, which are rounded on their way through ROS messages."""
    return round(stamp * 1e6)


def same_time(a: float, b: float) -> bool:
    return microseconds(a) == microseconds(b)
