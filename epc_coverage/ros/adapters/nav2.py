"""The `follow_path` action of Nav2's controller server."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus
from nav2_msgs.action import FollowPath
from nav2_msgs.msg import SpeedLimit
from nav2_msgs.srv import ClearEntireCostmap

from epc_coverage.deploy.robot_names import FOLLOW_PATH
from epc_coverage.robot.control.actions import (
    Action,
    ActionEvent,
    ClearCostmap,
    GoalResult,
    LimitSpeed,
    SendGoal,
)
from epc_coverage.robot.control.odometry_frame import seen_from
from epc_coverage.ros.adapters.action import ActionAdapter, Request
from epc_coverage.ros.adapters.controller_plugins import ControllerPlugins
from epc_coverage.ros.common import conversions
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.topics import Topic

CLEAR_COSTMAP = "local_costmap/clear_entirely_local_costmap"
# By FollowPath's error code. Numbers, since Humble's action has no constants.
_ABORTS = {
    0: (GoalResult.UNABLE, "it was deactivated, or another client sent it a goal"),
    100: (GoalResult.UNABLE, "see its log; it may lack the goal checker or the progress checker"),
    101: (
        GoalResult.UNABLE,
        "it has several controller plugins or none, and lacks the one asked for",
    ),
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
_LIMITS_DEPTH = 10
_NO_CODE = GoalResult.UNEXPLAINED, "see its log"


class FollowPathAdapter(ActionAdapter):
    """Sends legs to Nav2's controller, and reads its error codes."""

    refusal = "Nav2's controller refuses goals: it is not active."

    def __init__(self, node: RobotNode, tell: Callable[[ActionEvent], None]) -> None:
        super().__init__(node, Action.FOLLOW_PATH, FOLLOW_PATH, FollowPath, tell)
        self._costmap = node.create_client(ClearEntireCostmap, node.robots_name(CLEAR_COSTMAP))
        self._plugins = None
        if node.attached:
            self._plugins = ControllerPlugins(node, FollowPath.Goal())
            limits = Topic(node.names.topics.speed_limit, SpeedLimit, _LIMITS_DEPTH)
            self._publish_limit = node.publisher(node.robots_topic(limits))

    def carry_out(self, request: Request) -> None:
        if isinstance(request, LimitSpeed):
            # To Nav2, 0 is no limit.
            speed = request.speed if request.speed < math.inf else 0.0
            self._publish_limit(SpeedLimit(percentage=False, speed_limit=float(speed)))
        elif not isinstance(request, ClearCostmap):
            super().carry_out(request)
        elif self._costmap.service_is_ready():
            self._costmap.call_async(ClearEntireCostmap.Request())

    def shut_down(self, may_be_driving: bool) -> None:
        super().shut_down(may_be_driving)
        if self._node.attached:
            self.carry_out(LimitSpeed(math.inf))

    def _to_goal(self, request: SendGoal) -> Any:
        frames = self._node.names.frames
        points, frame = request.path, frames.map
        if request.odometry_frame and frames.odom:
            points, frame = seen_from(request.odometry_frame, points), frames.odom
        path = conversions.to_path(points, self._node.stamp(), frame)
        return FollowPath.Goal(path=path, **(self._plugins.ids if self._plugins else {}))

    def _from_result(self, status: int, result: Any) -> tuple[GoalResult, str]:
        if status == GoalStatus.STATUS_SUCCEEDED:
            return GoalResult.ARRIVED, ""
        if status != GoalStatus.STATUS_ABORTED:
            advice = "To stop the robot, use epc pause."
            return GoalResult.UNABLE, f"Nav2's controller dropped a goal. {advice}"
        code = getattr(result, "error_code", None)
        if self._plugins and code in (None, 100, 101):
            self._plugins.ask_again()
        meaning, reason = _NO_CODE if code is None else _ABORTS.get(code, _NO_CODE)
        with_code = f" with code {code}" if code else ""
        return meaning, f"Nav2's controller gave up{with_code}: {reason}."
