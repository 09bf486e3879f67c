"""What is wrong with a running fleet, judged from what was seen of it. Needs no ROS."""

from __future__ import annotations

import shlex
from collections.abc import Iterator

from epc_coverage.deploy.lockstep import ROBOT_NODES
from epc_coverage.deploy.robot_names import (
    CONTROLLER,
    DOCKING_ACTIONS,
    HAZARD_TOPICS,
    RobotNames,
)
from epc_coverage.fleet.doctor_nav2 import judge_nav2
from epc_coverage.fleet.observations import (
    Finding,
    RobotSeen,
)
from epc_coverage.results.incidents.causes import NO_WAY_HOME, diagnoses, for_scenario
from epc_coverage.robot.messages import (
    FAILED,
    HOMING,
    LOST,
    PAUSED,
    SILENT_FOLLOWER,
    SILENT_LIDAR,
    SILENT_POSE,
    WAITING,
    Status,
)
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.site import Site

# Nav2 gives up on transforms that are a few tenths of a second old. A simulated clock may race.
_CLOCK_SLACK_S, _SIMULATED_CLOCK_SLACK_S = 0.3, 30.0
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
# By `hazards`: how to get the topic of its sensors.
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
        *judge_nav2(site, robot, seen),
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
    if not robot.docks:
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
