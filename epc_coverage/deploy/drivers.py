"""What robot.launch.py starts: the drivers on one TurtleBot2."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from epc_coverage.deploy import arguments
from epc_coverage.deploy.arguments import Argument
from epc_coverage.deploy.parameters import ROBOT_FILE, Config, facts_of
from epc_coverage.deploy.plan import LaunchPlan, Node
from epc_coverage.errors import InputError
from epc_coverage.scenario import values
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.robot_spec import RobotSpec

ARGUMENTS = {
    "scenario": arguments.SCENARIO,
    "robot": Argument(values.text, None, "This robot's name in the scenario."),
    "base": Argument(values.boolean, "true", "false starts only the lidar, for another base."),
    "config": arguments.CONFIG,
}

_LIDAR = Node("urg_node", "urg_node_driver", name="urg_node")
# Every command reaches the base through the mux, where the safety controller's come first.
_BASE = (
    Node("kobuki_node", "kobuki_ros_node", name="kobuki", remappings=(("/tf", "tf"),)),
    Node(
        "kobuki_safety_controller",
        "kobuki_safety_controller_node",
        name="safety_controller",
        remappings=(("cmd_vel", "cmd_vel_safety"), ("reset", "safety_controller/reset")),
    ),
    Node(
        "twist_mux",
        "twist_mux",
        name="twist_mux",
        remappings=(("cmd_vel_out", "commands/velocity"),),
    ),
)
_DOCKING = Node(
    "kobuki_auto_docking",
    "kobuki_auto_docking_node",
    name="auto_docking",
    remappings=(("commands/velocity", "cmd_vel_docking"),),
)


def plan_drivers(given: Mapping[str, str], share: Path, folder: Path) -> LaunchPlan:
    """`share` holds config/, and `folder` will hold the generated files."""
    options = arguments.read_arguments(ARGUMENTS, given)
    scenario = read_scenario(options.scenario)
    robot = arguments.robot_called(options.robot, scenario, "robot")
    if options.base and robot.model != "turtlebot2":
        problem = f"is {robot.model} for {robot.name}, and these are the drivers of a TurtleBot2"
        cure = "Start its own drivers and Nav2, and fleet.launch.py with backend:=attach."
        raise InputError(scenario.source, "model", problem, cure)
    if options.base and robot.takes_stamped:
        raise InputError(
            scenario.source,
            "velocity_type",
            f"is TwistStamped for {robot.name}, and Kobuki's driver takes Twist",
            "Write Twist, or add base:=false and start your base's own driver.",
        )
    plan = LaunchPlan(folder, warnings=arguments.near_misses(ARGUMENTS, given))
    document = Config(share / "config", options.config).filled(
        ROBOT_FILE, facts_of(robot, scenario)
    )
    file = plan.add_yaml(f"{robot.name}.{ROBOT_FILE}", {robot.name: document})
    base = (*_BASE, _DOCKING) if robot.docks else _BASE
    for node in (_LIDAR, *(base if options.base else ())):
        plan.programs.append(replace(node, namespace=robot.name, parameter_file=file))
    plan.programs.append(laser_transform(robot))
    return plan


def laser_transform(robot: RobotSpec) -> Node:
    mount = robot.lidar_mount
    flags = {
        "--x": mount.x,
        "--y": mount.y,
        "--z": mount.z,
        "--roll": math.pi if mount.upside_down else 0.0,
        "--yaw": mount.yaw,
        "--frame-id": "base_footprint",
        "--child-frame-id": "laser",
    }
    return Node(
        "tf2_ros",
        "static_transform_publisher",
        robot.name,
        "laser_transform",
        remappings=(("/tf_static", "tf_static"),),
        arguments=tuple(str(word) for flag in flags.items() for word in flag),
    )
