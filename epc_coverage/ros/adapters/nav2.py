"""The `follow_path` action of Nav2's controller server."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus
from nav2_msgs.action import FollowPath
from nav2_msgs.srv import ClearEntireCostmap

from epc_coverage.robot.control.actions import (
    Action,
    ActionEvent,
    CancelGoals,
    ClearCostmap,
    GoalResult,
    SendGoal,
)
from epc_coverage.robot.control.odometry_frame import seen_from
from epc_coverage.ros.adapters.action import ActionAdapter
from epc_coverage.ros.common import conversions
from epc_coverage.ros.common.node import EpcNode

CLEAR_COSTMAP = "local_costmap/clear_entirely_local_costmap"
# By FollowPath's error code. Numbers, since Humble's action has no constants.
_ABORTS = {
    0: (GoalResult.UNABLE, "it was deactivated, or another client sent it a goal"),
    100: (GoalResult.UNABLE, "see its log; it must load one goal checker and one progress checker"),
    101: (GoalResult.UNABLE, "it must load exactly one controller plugin"),
    102: (
        GoalResult.UNABLE,
        "it lacks a transform to the robot; check the base, AMCL and the clocks",
    ),
    103: (GoalResult.OBSTRUCTED, "the path is too far from the robot"),
    104: (GoalResult.OBSTRUCTED, "an obstacle stayed in the way"),
    105: (GoalResult.OBSTRUCTED, "the robot made no progress"),
    106: (GoalResult.OBSTRUCTED, "an obstacle is in the way"),
    107: (GoalResult.UNABLE, "its costmap is not being updated; check the lidar"),
}
_NO_CODE = GoalResult.UNEXPLAINED, "see its log"


class FollowPathAdapter(ActionAdapter):
    """Sends legs to Nav2's controller, and reads its error codes."""

    action = Action.FOLLOW_PATH
    refusal = "Nav2's controller refuses goals: it is not active."

    def __init__(self, node: EpcNode, tell: Callable[[ActionEvent], None]) -> None:
        super().__init__(node, FollowPath, tell)
        self._node, self._costmap = node, node.create_client(ClearEntireCostmap, CLEAR_COSTMAP)

    def carry_out(self, request: SendGoal | CancelGoals | ClearCostmap) -> None:
        if not isinstance(request, ClearCostmap):
            super().carry_out(request)
        elif self._costmap.service_is_ready():
            self._costmap.call_async(ClearEntireCostmap.Request())

    def _to_goal(self, request: SendGoal) -> Any:
        points, frame = request.path, conversions.MAP_FRAME
        if request.odometry_frame:
            points, frame = seen_from(request.odometry_frame, points), conversions.ODOM_FRAME
        return FollowPath.Goal(path=conversions.to_path(points, self._node.stamp(), frame))

    def _from_result(self, status: int, result: Any) -> tuple[GoalResult, str]:
        if status == GoalStatus.STATUS_SUCCEEDED:
            return GoalResult.ARRIVED, ""
        if status != GoalStatus.STATUS_ABORTED:
            advice = "To stop the robot, use epc pause."
            return GoalResult.UNABLE, f"Nav2's controller dropped a goal. {advice}"
        code = getattr(result, "error_code", None)
        meaning, reason = _NO_CODE if code is None else _ABORTS.get(code, _NO_CODE)
        with_code = f" with code {code}" if code else ""
        return meaning, f"Nav2's controller gave up{with_code}: {reason}."
