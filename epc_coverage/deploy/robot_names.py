"""Under which names our nodes find a robot's drivers, its localiser and its servers."""

from __future__ import annotations

import posixpath
from dataclasses import replace

from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.scenario.ros_names import Frames, Topics

# What the launch files of this package set up.
OUR_FRAMES = Frames("map", "odom", "base_footprint")
# By a robot's `docking`: the actions that dock it and that undock it.
DOCKING_ACTIONS = {
    "kobuki": ("auto_docking_action",),
    "create3": ("dock", "undock"),
    "nav2": ("dock_robot", "undock_robot"),
    "builtin": (),
}
# By a robot's `hazards`: the topic on which its base tells of bumps.
HAZARD_TOPICS = {"kobuki": "events/bumper", "create3": "hazard_detection"}
FOLLOW_PATH, CONTROLLER = "follow_path", "controller_server"
COSTMAP = "local_costmap/local_costmap"
# By the controller's parameter that lists them, the plug-ins of config/attach_params.yaml.
OUR_PLUGINS = {"controller_plugins": "Coverage", "goal_checker_plugins": "coverage_goal_checker"}


class RobotNames:
    """Our own nodes, topics and services are always under the robot's name."""

    def __init__(self, robot: RobotSpec, attached: bool) -> None:
        """Unless it is attached to its own Nav2, only its battery's topic is the scenario's."""
        self.namespace = robot.own_namespace if attached else f"/{robot.name}"
        self.topics = robot.topics if attached else replace(Topics(), battery=robot.topics.battery)
        self.frames = robot.frames if attached else OUR_FRAMES

    def resolved(self, name: str) -> str:
        return posixpath.join(self.namespace, name)

    def learn_frames(self, odom: str, base: str) -> None:
        """From odometry, unless they are set."""
        known = self.frames
        if not (known.odom and known.base):
            odom, base = odom.removeprefix("/"), base.removeprefix("/")
            self.frames = replace(known, odom=known.odom or odom, base=known.base or base)
