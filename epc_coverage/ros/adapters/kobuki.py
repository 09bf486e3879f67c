"""Kobuki's `auto_docking_action`, which drives the last metre onto the dock."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus
from kobuki_ros_interfaces.action import AutoDocking
from rclpy.node import Node

from epc_coverage.robot.control.actions import Action, ActionEvent, GoalResult, SendGoal
from epc_coverage.ros.adapters.action import ActionAdapter


class AutoDockingAdapter(ActionAdapter):
    """Sends docking goals, which have no fields."""

    action = Action.AUTO_DOCKING
    refusal = "The docking server refused the goal: it has another, which is cancelled."

    def __init__(self, node: Node, tell: Callable[[ActionEvent], None]) -> None:
        super().__init__(node, AutoDocking, tell)

    def _to_goal(self, request: SendGoal) -> Any:
        return AutoDocking.Goal()

    def _from_result(self, status: int, result: Any) -> tuple[GoalResult, str]:
        if status == GoalStatus.STATUS_SUCCEEDED:
            return GoalResult.ARRIVED, ""
        return GoalResult.UNABLE, f"Docking failed ({result.text}). The robot tries again."
