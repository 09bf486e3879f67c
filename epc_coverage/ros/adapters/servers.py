"""Finds the clients for the action servers that a follower's parameters name."""

from __future__ import annotations

from collections.abc import Callable

from epc_coverage.errors import InputError
from epc_coverage.robot.control.actions import Action, ActionEvent
from epc_coverage.ros.adapters.action import ActionAdapter
from epc_coverage.ros.adapters.docking import connect_docking
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.scenario.robot_spec import DOCKINGS

_CONTROLLERS = "Set it to builtin, which sends cmd_vel, or to nav2, which sends FollowPath goals."
_DOCKINGS = "Set it to builtin, which steers by the pose, or to kobuki, create3 or nav2."


def connect_servers(
    node: RobotNode, tell: Callable[[ActionEvent], None]
) -> dict[Action, ActionAdapter]:
    controller = node.setting("controller", "builtin", _CONTROLLERS)
    docking = node.setting("docking", "builtin", _DOCKINGS)
    if controller not in ("builtin", "nav2"):
        problem = f"'{controller}' is not a controller"
        raise InputError(node.get_name(), "controller", problem, _CONTROLLERS)
    if docking not in DOCKINGS:
        raise InputError(node.get_name(), "docking", f"'{docking}' is unknown", _DOCKINGS)
    adapters = [_nav2(node, tell)] if controller == "nav2" else []
    adapters += connect_docking(node, docking, tell) if node.robot.docks else []
    return {adapter.action: adapter for adapter in adapters}


def _nav2(node: RobotNode, tell: Callable[[ActionEvent], None]) -> ActionAdapter:
    try:
        from epc_coverage.ros.adapters.nav2 import FollowPathAdapter
    except ImportError as error:
        problem = f"nav2 needs the package nav2_msgs ({error})"
        cure = "Install ros-$ROS_DISTRO-nav2-msgs and source ROS, or set it to builtin."
        raise InputError(node.get_name(), "controller", problem, cure) from None
    return FollowPathAdapter(node, tell)
