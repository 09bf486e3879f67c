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
from epc_coverage.deploy.robot_names import CONTROLLER, DOCKING_ACTIONS, OUR_PLUGINS, RobotNames
from epc_coverage.geometry.grid import Grid
from epc_coverage.geometry.transform_tree import TransformTree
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
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.site import Site

BUILTIN = "builtin"
# Nav2 gives up on transforms that are a few tenths of a second old. A simulated clock may race.
_CLOCK_SLACK_S, _SIMULATED_CLOCK_SLACK_S = 0.3, 30.0
# In metres. A robot strays up to 5 cm from its lane, and a lidar errs by 2 cm more.
_STRAYING = 0.07
BATTERY = "sensors/battery_state"
# By `docking`: how to get its server, and the package that its client needs.
_DOCKING_CURES = {
    "kobuki": (
        "Build kobuki_auto_docking, and start robot.launch.py with this scenario.",
        "kobuki_ros_interfaces",
    ),
    "create3": ("Check that the Create 3 is on, and in this namespace.", "irobot_create_msgs"),
    "nav2": ("Start Nav2's docking_server, or write 'docking: builtin'.", "nav2_msgs"),
}
# By `hazards`: a topic of its sensors, and how to get it.
HAZARD_TOPICS = {"kobuki": "events/bumper", "create3": "hazard_detection"}
_HAZARD_CURES = {
    "kobuki": "Write 'hazards: none' if its base is no Kobuki.",
    "create3": "On Jazzy, uncomment it in the Create 3's republisher.yaml: see docs/turtlebot4.md.",
}
_POWER_SAVER = "A TurtleBot4 stops its lidar on the dock, unless power_saver is false."
# The drivers of bases that keep their last velocity for good.
_WITHOUT_TIMEOUT = {"turtlebot3_node"}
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


def judge(site: Site, robot: RobotSpec, seen: RobotSeen) -> list[Finding]:
    """Causes come before their effects."""
    if not (seen.nodes or seen.published or seen.heard or seen.state or seen.foreign):
        return [
            Finding(
                "not_started",
                f"not started: no scan, no odometry, no AMCL, and none of {', '.join(ROBOT_NODES)}",
                f"Start {_drivers(seen)} on it, and fleet.launch.py with only:={robot.name}. If "
                "they run, compare ROS_DOMAIN_ID and ROS_AUTOMATIC_DISCOVERY_RANGE, and check "
                "that the network passes multicast.",
            )
        ]
    found = [
        *_nodes(robot, seen),
        *_sensors(robot, seen),
        *_hazards(robot, seen),
        *_charging(robot, seen),
        *_clocks(seen),
        *_maps(site, seen),
        *_lifecycle(seen),
        *_plugins(seen),
        *_footprint(site, robot, seen),
        *(_transforms if seen.attached else _amcl)(robot, seen),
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
    names = RobotNames(robot, seen.attached)
    for topic, what, device, port in (
        ("scan", "scan", "lidar", robot.lidar_port),
        ("odom", "odometry", "base", robot.base_port),
    ):
        if topic in seen.heard:
            continue
        name, cure = names.resolved(getattr(names.topics, topic)), f"the {device}'s power and cable"
        where = "the robot's namespace and topics in the scenario" if seen.attached else ""
        cure += f", and {where}." if where else f", and its port ({port})."
        if topic == "scan" and robot.docking == "create3":
            cure += f" {_POWER_SAVER}"
        if topic in seen.published:
            yield Finding(f"no_{what}", f"no {what}: {name} is silent", f"Check {cure}")
        else:
            cure = f"Start {_drivers(seen)} on the robot. If that runs, check {cure}"
            yield Finding(f"no_{what}", f"no {what}: nothing publishes {name}", cure)


def _hazards(robot: RobotSpec, seen: RobotSeen) -> Iterator[Finding]:
    if seen.attached and robot.hazards in HAZARD_TOPICS and not seen.has_hazard_sensors:
        name = RobotNames(robot, attached=True).resolved(HAZARD_TOPICS[robot.hazards])
        problem = f"bumps and cliffs go unnoticed: nothing publishes {name}"
        yield Finding("no_hazards", problem, _HAZARD_CURES[robot.hazards])


def _charging(robot: RobotSpec, seen: RobotSeen) -> Iterator[Finding]:
    if robot.dock is None:
        return
    names = RobotNames(robot, seen.attached)
    if BATTERY not in seen.heard:
        name = names.resolved(names.topics.battery)
        why = f"{name} is silent" if BATTERY in seen.published else f"nothing publishes {name}"
        cure = f"Start {_drivers(seen)} on the robot. Without a charge it never goes to its dock."
        yield Finding("no_battery", f"no battery: {why}", cure)
    if seen.docking not in _DOCKING_CURES:
        return
    start, package = _DOCKING_CURES[seen.docking]
    if not seen.has_docking_server:
        action = names.resolved(DOCKING_ACTIONS[seen.docking][0])
        yield Finding("no_docking", f"no docking: nothing serves {action}", start)
    elif not seen.has_docking_client:
        cure = f"Install {package} on the computer that runs follower_node."
        yield Finding("no_docking", "no docking: follower_node cannot call the server", cure)


def _drivers(seen: RobotSeen) -> str:
    return "its own bring-up" if seen.attached else "robot.launch.py"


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
    # slam_toolbox draws its map anew.
    for served in seen.maps if "amcl" in seen.nodes or not seen.attached else ():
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
    launch = "Nav2" if seen.attached else "fleet.launch.py"
    restart = f"Read the launch log for the node that failed, and restart {launch}."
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
        why = f"{CONTROLLER} is not running"
        cure = "Start Nav2, or launch with controller:=builtin." if seen.attached else restart
    elif not in_charge:
        why, cure = "no lifecycle manager has charge of it", restart
    elif inactive:
        why, cure = inactive[0], f"It activates only with odometry and its transform. {restart}"
    else:
        return
    yield Finding("controller_inactive", f"controller inactive: {why}", cure)


def _says(name: str, manager: Manager) -> str:
    return f"{name} {'does not answer' if manager.active is None else 'says so'}"


def _plugins(seen: RobotSeen) -> Iterator[Finding]:
    if seen.attached and seen.controller != BUILTIN:
        lists = seen.plugins.items()
        if missing := [OUR_PLUGINS[key] for key, listed in lists if OUR_PLUGINS[key] not in listed]:
            problem = f"it will miss much floor: {CONTROLLER} lacks {' and '.join(sorted(missing))}"
            cure = (
                "Add the lines of config/attach_params.yaml to Nav2's parameters, and restart it. "
                "Or launch with controller:=builtin."
            )
            yield Finding("plugins_missing", problem, cure)


def _footprint(site: Site, robot: RobotSpec, seen: RobotSeen) -> Iterator[Finding]:
    """With a wall inside this footprint, Nav2's collision monitor forbids even backing off."""
    if not (seen.attached and seen.costmap_radius):
        return
    margin = round(seen.costmap_radius + _STRAYING - robot.radius, 3)
    if margin > site.scenario.margin:
        problem = (
            f"Nav2 may freeze it near walls: lanes run {robot.radius + site.scenario.margin:.3g} m "
            f"from them, and the local costmap gives it a radius of {seen.costmap_radius:.3g} m"
        )
        cure = (
            f"Lower that costmap's robot_radius if it is over the robot's {robot.radius:g} m, or "
            f"write 'margin: {margin:g}' in the scenario."
        )
        yield Finding("footprint_too_wide", problem, cure)


def _transforms(robot: RobotSpec, seen: RobotSeen) -> Iterator[Finding]:
    names = RobotNames(robot, attached=True)
    base, lidar = names.frames.base or seen.frames.get("odom"), seen.frames.get("scan")
    if not base:
        return
    if lidar and not seen.tf.lookup(lidar, base):
        where = names.resolved(names.topics.tf_static)
        cure = f"Start robot_state_publisher, or set topics.tf_static if it is not on {where}."
        yield Finding("no_lidar_transform", f"tf does not join {lidar} to {base}", cure)
    if seen.tf.lookup(base, names.frames.map):
        yield from _beacon(seen)
    else:
        tf, pose = (names.resolved(name) for name in (names.topics.tf, names.topics.initialpose))
        cure = f"Start its localiser, and give it its pose on {pose}. Or set frames or topics.tf."
        problem = f"not localised: {tf} does not join {base} to {names.frames.map}"
        yield Finding("not_localised", problem, cure)


def _amcl(robot: RobotSpec, seen: RobotSeen) -> Iterator[Finding]:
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
    else:
        yield from _beacon(seen)


def _beacon(seen: RobotSeen) -> Iterator[Finding]:
    has_beacon = seen.state or seen.foreign
    if "odom" in seen.heard and "coverage_map_node" in seen.nodes and not has_beacon:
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
        is_driven = any(sender.node in _DRIVING_NODES for sender in publishers)
        if clashes:
            cure = "Set the robot's velocity_type in the scenario to what its base takes."
            yield Finding("velocity_type", f"wrong velocity type: {clashes[0]}", cure)
        elif is_driven and (bases := _WITHOUT_TIMEOUT & takes.keys()):
            problem = (
                f"nothing stops the robot if commands cease: {min(bases)} takes {name} as it is"
            )
            cure = "Run Nav2's velocity_smoother before it, which has a timeout."
            yield Finding("no_timeout", problem, cure)
        elif is_driven and not subscribers:
            cure = f"Start {_drivers(seen)} on the robot, or read its log."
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
