"""What is wrong with a running fleet, judged from what was seen of it. Needs no ROS."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.deploy.lockstep import ROBOT_NODES
from epc_coverage.deploy.nav2 import amcl_origin
from epc_coverage.geometry.grid import Grid
from epc_coverage.results.incidents.causes import NO_WAY_HOME, diagnoses, for_scenario
from epc_coverage.robot.messages import (
    FAILED,
    HOMING,
    LOST,
    NO_CAUSE,
    PAUSED,
    SILENT_FOLLOWER,
    SILENT_LIDAR,
    SILENT_POSE,
    WAITING,
    Status,
)
from epc_coverage.scenario.map_file import read_map
from epc_coverage.scenario.model import RobotSpec
from epc_coverage.world.site import Site

CONTROLLER, BUILTIN = "controller_server", "builtin"
# Nav2 gives up on transforms that are a few tenths of a second old. A simulated clock may race.
_CLOCK_SLACK_S, _SIMULATED_CLOCK_SLACK_S = 0.3, 30.0
_BATTERY = "sensors/battery_state"
_DRIVING_NODES = {"follower_node", CONTROLLER, "twist_mux"}
# The findings that say more about a cause than the robot itself can.
_EXPLAINED_BY = {
    SILENT_LIDAR: {"no_scan"},
    SILENT_POSE: {"no_odometry", "not_localised"},
    SILENT_FOLLOWER: {"node_missing"},
}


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
    """Topics go by their names within the robot's namespace."""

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
    has_docking_server: bool = False
    has_docking_client: bool = False
    managers: dict[str, Manager] = field(default_factory=dict)
    velocity_topics: list[VelocityTopic] = field(default_factory=list)
    maps: list[MapSeen] = field(default_factory=list)
    # The map topics that its nodes subscribe to.
    maps_wanted: list[str] = field(default_factory=list)


def judge(site: Site, robot: RobotSpec, seen: RobotSeen) -> list[Finding]:
    """Causes come before their effects."""
    if not (seen.nodes or seen.published or seen.heard or seen.state or seen.foreign):
        return [
            Finding(
                "not_started",
                f"not started: no scan, no odometry, no AMCL, and none of {', '.join(ROBOT_NODES)}",
                f"Start robot.launch.py on it, and fleet.launch.py with only:={robot.name}. If "
                "they run, compare ROS_DOMAIN_ID and ROS_AUTOMATIC_DISCOVERY_RANGE, and check "
                "that the network passes multicast.",
            )
        ]
    found = [
        *_nodes(robot, seen),
        *_sensors(robot, seen),
        *_charging(robot, seen),
        *_clocks(seen),
        *_maps(site, seen),
        *_lifecycle(seen),
        *_localisation(robot, seen),
        *_velocity(seen),
        *_pause(site, robot, seen),
    ]
    if _EXPLAINED_BY.get(seen.cause, set()).isdisjoint(finding.code for finding in found):
        found += _told(site, seen)
    return found or list(_standing(seen))


def _nodes(robot: RobotSpec, seen: RobotSeen) -> Iterator[Finding]:
    if missing := [node for node in ROBOT_NODES if node not in seen.nodes]:
        cure = f"Start fleet.launch.py with only:={robot.name}, or read its log."
        yield Finding("node_missing", f"not running: {', '.join(missing)}", cure)
    if twice := [node for node in ROBOT_NODES if seen.nodes.count(node) > 1]:
        cure = "Give each computer its own only:=. A node that was killed lingers for about 20 s."
        yield Finding("node_twice", f"running twice: {', '.join(twice)}", cure)


def _sensors(robot: RobotSpec, seen: RobotSeen) -> Iterator[Finding]:
    for topic, what, device, port in (
        ("scan", "scan", "lidar", robot.lidar_port),
        ("odom", "odometry", "base", robot.base_port),
    ):
        if topic in seen.heard:
            continue
        name, cure = f"/{robot.name}/{topic}", f"the {device}'s power, cable and port ({port})."
        if topic in seen.published:
            yield Finding(f"no_{what}", f"no {what}: {name} is silent", f"Check {cure}")
        else:
            cure = f"Start robot.launch.py on the robot. If it runs, check {cure}"
            yield Finding(f"no_{what}", f"no {what}: nothing publishes {name}", cure)


def _charging(robot: RobotSpec, seen: RobotSeen) -> Iterator[Finding]:
    if robot.dock is None:
        return
    if _BATTERY not in seen.heard:
        name = f"/{robot.name}/{_BATTERY}"
        why = f"{name} is silent" if _BATTERY in seen.published else f"nothing publishes {name}"
        cure = "Start robot.launch.py on the robot. Without a charge it never goes to its dock."
        yield Finding("no_battery", f"no battery: {why}", cure)
    if seen.docking != "kobuki":
        return
    if not seen.has_docking_server:
        cure = "Build kobuki_auto_docking, and start robot.launch.py with this scenario."
        problem = f"no docking: nothing serves /{robot.name}/auto_docking_action"
        yield Finding("no_docking", problem, cure)
    elif not seen.has_docking_client:
        cure = "Build kobuki_ros_interfaces on the computer that runs follower_node."
        yield Finding("no_docking", "no docking: follower_node cannot call the server", cure)


def _clocks(seen: RobotSeen) -> Iterator[Finding]:
    if seen.simulated_time:
        slack, ours, cure = _SIMULATED_CLOCK_SLACK_S, "/clock", "Set use_sim_time on every node."
    else:
        slack, ours = _CLOCK_SLACK_S, "this computer's clock"
        cure = "Run chrony on every computer against one server, then restart the drivers."
    offsets = [
        f"{topic} is {abs(offset):.1f} s {'ahead of' if offset > 0 else 'behind'}"
        for topic, offset in sorted(seen.clock_offsets.items())
        if abs(offset) > slack
    ]
    if offsets:
        yield Finding("clocks_apart", f"clocks apart: {' and '.join(offsets)} {ours}", cure)


def _maps(site: Site, seen: RobotSeen) -> Iterator[Finding]:
    if seen.foreign:
        cure = "Use one release, scenario and map on every computer, this one included."
        problem = f"a different map or scenario: its messages are dropped, as {seen.foreign}"
        yield Finding("different_map", problem, cure)
    for served in seen.maps:
        if difference := _difference(site, served):
            cure = f"Restart its map server with {site.scenario.map}."
            yield Finding("different_map", f"a different map: {served.topic} {difference}", cure)
    for topic in sorted(set(seen.maps_wanted) - {served.topic for served in seen.maps}):
        cure = "Start the map server, or read its log. A large map may need a longer --timeout."
        yield Finding("no_map", f"no map: nothing came on {topic}", cure)


def _difference(site: Site, served: MapSeen) -> str:
    ours, theirs = site.grid, served.grid
    # A message's resolution is a float32.
    if ours.shape != theirs.shape or not np.isclose(ours.cell, theirs.cell, rtol=1e-5):
        return f"has {_size(theirs)}, the scenario's {_size(ours)}"
    accepted = ours.origin, amcl_origin(ours)
    if not any(np.allclose(o, theirs.origin, rtol=0, atol=ours.cell / 100) for o in accepted):
        origins = [f"[{x:g}, {y:g}]" for x, y in (theirs.origin, ours.origin)]
        return f"has its origin at {origins[0]}, the scenario's at {origins[1]}"
    # Map servers disagree about unknown cells, and know nothing of keep-outs.
    walls = read_map(site.scenario.map).occupied
    wrong = np.count_nonzero(np.where(served.values == 0, walls, site.free))
    wrong += np.count_nonzero(walls & (served.values < 0))
    return f"differs from the scenario's in {wrong} cells" if wrong else ""


def _size(grid: Grid) -> str:
    return f"{grid.shape[1]} x {grid.shape[0]} cells of {grid.cell:.4g} m"


def _lifecycle(seen: RobotSeen) -> Iterator[Finding]:
    restart = "Read the launch log for the node that failed, and restart fleet.launch.py."
    for name, manager in sorted(seen.managers.items()):
        others = [node for node in manager.manages or () if node != CONTROLLER]
        if others and not manager.active:
            problem = f"{', '.join(others)} inactive: {_says(name, manager)}"
            yield Finding("nav2_inactive", problem, restart)
    if seen.controller == BUILTIN or (seen.controller is None and CONTROLLER not in seen.nodes):
        return
    in_charge = {
        name: manager
        for name, manager in seen.managers.items()
        if manager.manages is None or CONTROLLER in manager.manages
    }
    inactive = [_says(name, manager) for name, manager in in_charge.items() if not manager.active]
    if CONTROLLER not in seen.nodes:
        why, cure = f"{CONTROLLER} is not running", restart
    elif not in_charge:
        why, cure = "no lifecycle manager has charge of it", restart
    elif inactive:
        why, cure = inactive[0], f"It activates only with odometry and its transform. {restart}"
    else:
        return
    yield Finding("controller_inactive", f"controller inactive: {why}", cure)


def _says(name: str, manager: Manager) -> str:
    return f"{name} {'does not answer' if manager.active is None else 'says so'}"


def _localisation(robot: RobotSpec, seen: RobotSeen) -> Iterator[Finding]:
    has_beacon = seen.state or seen.foreign
    if "amcl_pose" not in seen.heard | seen.published:
        cure = f"Start fleet.launch.py with only:={robot.name}, or read AMCL's log."
        yield Finding("not_localised", "not localised: AMCL is not running or not configured", cure)
    elif "amcl_pose" not in seen.heard:
        cure = f"Give it its pose with its own tool in RViz, or on /{robot.name}/initialpose."
        if robot.start and len(robot.start) == 3:
            cure += " If it stands at its start, coverage_map_node's log says why it waits."
        if not {"scan", "odom"} <= seen.heard:
            cure = f"AMCL needs scans and odometry first. {cure}"
        yield Finding("not_localised", "not localised: AMCL has no pose", cure)
    elif "odom" in seen.heard and "coverage_map_node" in seen.nodes and not has_beacon:
        cure = "Read coverage_map_node's log, and check the network to it."
        yield Finding("no_beacon", "no beacon, though it has odometry and a pose", cure)


def _velocity(seen: RobotSeen) -> Iterator[Finding]:
    for name, publishers, subscribers in seen.velocity_topics:
        # A base that takes either type has a subscription for each.
        takes = {node: {s.type for s in subscribers if s.node == node} for node, _ in subscribers}
        clashes = [
            f"{sender.node} sends {sender.type} on {name}, and {node} takes {min(types)}"
            for sender in publishers
            for node, types in takes.items()
            if sender.type not in types
        ]
        if clashes:
            cure = "Set the robot's velocity_type in the scenario to what its base takes."
            yield Finding("velocity_type", f"wrong velocity type: {clashes[0]}", cure)
        elif not subscribers and any(sender.node in _DRIVING_NODES for sender in publishers):
            cure = "Start robot.launch.py on the robot, or read its log."
            yield Finding("velocity_unheard", f"nothing listens to {name}", cure)


def _pause(site: Site, robot: RobotSpec, seen: RobotSeen) -> Iterator[Finding]:
    if seen.state == PAUSED:
        command = shlex.join(["epc", "resume", str(site.scenario.source), robot.name])
        yield Finding(
            "paused",
            "paused",
            f"Unplug its adapter if that is in. When its way is clear, run: {command}",
        )


def _told(site: Site, seen: RobotSeen) -> Iterator[Finding]:
    """What the robot says of itself, if it needs a person for that."""
    if seen.state is None or (seen.state == LOST and not seen.cause):
        return
    for code, problem, cure, needs_person in diagnoses(Status(seen.state, cause=seen.cause)):
        if needs_person:
            code = FAILED if seen.state == FAILED else code
            problem = f"{code.replace('_', ' ')}: {problem}"
            yield Finding(code, problem, for_scenario(cure, site.scenario.source))


def _standing(seen: RobotSeen) -> Iterator[Finding]:
    """For a cause that cannot be seen from outside."""
    if seen.has_worked:
        return
    if seen.state == WAITING:
        cure = "Read the logs of follower_node and planner_node. A first plan can take a minute."
        yield Finding("standing", "it stands, in the state 'waiting'", cure)
    elif seen.state == LOST:
        _, problem, cure, _ = diagnoses(Status(LOST))[0]
        yield Finding("standing", f"it stands, in the state 'lost': {problem}", cure)
    elif seen.state == HOMING and not seen.has_had_a_way:
        yield Finding("no_way_home", NO_WAY_HOME.problem, NO_WAY_HOME.cure)
