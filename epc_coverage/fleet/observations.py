"""What `epc doctor` has seen of a robot, and what it finds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from epc_coverage.arrays import Ints
from epc_coverage.geometry.grid import Grid
from epc_coverage.geometry.transform_tree import TransformTree
from epc_coverage.robot.messages import (
    NO_CAUSE,
)


class Finding(NamedTuple):
    """One fault that `epc doctor` reports, with its cure."""

    code: str
    problem: str
    cure: str


class Endpoint(NamedTuple):
    """A publisher or a subscriber of a topic."""

    node: str
    type: str


class VelocityTopic(NamedTuple):
    """Who sends and who takes velocity commands on one topic."""

    name: str
    publishers: list[Endpoint]
    subscribers: list[Endpoint]


class MapSeen(NamedTuple):
    """The map that a robot's AMCL reads."""

    topic: str
    grid: Grid
    values: Ints


@dataclass
class Manager:
    """A Nav2 lifecycle manager. None is no answer."""

    active: bool | None = None
    manages: list[str] | None = None


@dataclass
class RobotSeen:
    """Topics go by the names that they have on a TurtleBot2, within its namespace."""

    nodes: list[str] = field(default_factory=list)
    published: set[str] = field(default_factory=set)
    heard: set[str] = field(default_factory=set)
    # By topic, the stamp less the time of arrival, of the message where that was smallest.
    clock_offsets: dict[str, float] = field(default_factory=dict)
    simulated_time: bool = False
    # Of its beacon, if that is of our site.
    state: str | None = None
    cause: str = NO_CAUSE
    has_worked: bool = False
    # Whether any of its beacons showed a way ahead.
    has_had_a_way: bool = False
    # Why its packets cannot be read with our scenario.
    foreign: str = ""
    # follower_node's parameters.
    controller: str | None = None
    docking: str | None = None
    attached: bool = False
    # By the controller's parameter, the plug-ins that it lists.
    plugins: dict[str, list[str]] = field(default_factory=dict)
    # The robot's padded radius in the controller's costmap, unless it is a polygon there.
    costmap_radius: float | None = None
    # If it is attached: its transforms, and the frames that its scans and its odometry name.
    tf: TransformTree = field(default_factory=TransformTree)
    frames: dict[str, str] = field(default_factory=dict)
    has_hazard_sensors: bool = False
    has_docking_server: bool = False
    has_docking_client: bool = False
    managers: dict[str, Manager] = field(default_factory=dict)
    velocity_topics: list[VelocityTopic] = field(default_factory=list)
    maps: list[MapSeen] = field(default_factory=list)
    # The map topics that its nodes subscribe to.
    maps_wanted: list[str] = field(default_factory=list)
