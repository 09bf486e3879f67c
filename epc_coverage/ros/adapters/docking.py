"""The servers that drive the last metre onto a dock and off it: Kobuki's, Create 3's and Nav2's."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus

from epc_coverage.deploy.robot_names import DOCKING_ACTIONS
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.control.actions import Action, ActionEvent, GoalResult, SendGoal
from epc_coverage.ros.adapters.action import ActionAdapter
from epc_coverage.ros.common import conversions
from epc_coverage.ros.common.optional import optional_type
from epc_coverage.ros.common.site_node import RobotNode

# By the action's name, its type. On Humble, Nav2's docking server is a package of its own.
_TYPES = {
    "auto_docking_action": ("kobuki_ros_interfaces.action:AutoDocking",),
    "dock": ("irobot_create_msgs.action:Dock",),
    "undock": ("irobot_create_msgs.action:Undock",),
    "dock_robot": ("nav2_msgs.action:DockRobot", "opennav_docking_msgs.action:DockRobot"),
    "undock_robot": ("nav2_msgs.action:UndockRobot", "opennav_docking_msgs.action:UndockRobot"),
}
_NAV2_ERRORS = {
    902: "it has no such dock_type",
    904: "it cannot see the dock",
    905: "it cannot steer there",
    906: "the battery does not charge",
}


def connect_docking(
    node: RobotNode, docking: str, tell: Callable[[ActionEvent], None]
) -> list[ActionAdapter]:
    """A missing package is no error: a launch cannot know which base the robot really has."""
    names = DOCKING_ACTIONS[docking]
    kinds = [optional_type(*_TYPES[name]) for name in names]
    if not all(kinds):
        package = _TYPES[names[0]][0].partition(".")[0]
        node.log.warning(
            f"Docking by {docking} needs the package {package}, so the robot docks by its pose "
            "alone."
        )
        return []
    adapter = Nav2DockingAdapter if docking == "nav2" else DockingAdapter
    actions = zip((Action.DOCK, Action.UNDOCK), names, kinds, strict=False)
    return [adapter(node, action, name, kind, tell) for action, name, kind in actions]


class DockingAdapter(ActionAdapter):
    """For a base that finds its dock by infrared, so that its goals have no fields."""

    refusal = "The docking server refused the goal. Any other that it has is cancelled."

    def _to_goal(self, request: SendGoal) -> Any:
        return self._kind.Goal()

    def _from_result(self, status: int, result: Any) -> tuple[GoalResult, str]:
        wanted = self.action is Action.DOCK
        if status == GoalStatus.STATUS_SUCCEEDED and getattr(result, "is_docked", wanted) == wanted:
            return GoalResult.ARRIVED, ""
        return (
            GoalResult.UNABLE,
            f"The robot failed to {self.action.name.lower()} ({self._reason(result)}).",
        )

    def _reason(self, result: Any) -> str:
        return getattr(result, "text", "") or "the base gives no reason"


class Nav2DockingAdapter(DockingAdapter):
    """Tells the server where the dock is, so that it needs no database of docks."""

    def _to_goal(self, request: SendGoal) -> Any:
        node, goal = self._node, self._kind.Goal(dock_type=self._node.robot.dock_type or "")
        if self.action is Action.DOCK:
            # The robot has driven there by itself.
            goal.use_dock_id = goal.navigate_to_staging_pose = False
            goal.dock_pose.header.frame_id = node.names.frames.map
            conversions.fill_pose(goal.dock_pose.pose, Pose(*(*request.dock, 0.0)[:3]))
        return goal

    def _reason(self, result: Any) -> str:
        return _NAV2_ERRORS.get(result.error_code, "see the log of Nav2's docking server")
