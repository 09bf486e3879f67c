"""Moves a robot with goals for the `follow_path` action of Nav2's controller server."""

from __future__ import annotations

import functools
from typing import Any

from action_msgs.msg import GoalStatus
from nav2_msgs.action import FollowPath
from nav2_msgs.srv import ClearEntireCostmap
from rclpy.action import ActionClient

from epc_coverage.arrays import Points
from epc_coverage.geometry.pose import Pose, Velocity
from epc_coverage.robot.behaviour.mission import Mission
from epc_coverage.robot.control.follow_path import FollowPathGoals, GoalResult
from epc_coverage.robot.navigation.local_planner import Decision
from epc_coverage.ros.adapters.canceller import Canceller
from epc_coverage.ros.adapters.cmd_vel import VelocityCommands
from epc_coverage.ros.common import conversions
from epc_coverage.ros.common.site_node import RobotNode

ACTION, CLEAR_COSTMAP = "follow_path", "local_costmap/clear_entirely_local_costmap"
# By FollowPath's error code. Numbers, since Humble's action has no constants.
_ABORTS = {
    0: (GoalResult.UNABLE, "it was deactivated, or another client sent it a goal"),
    100: (GoalResult.UNABLE, "see its log; it must load one goal checker and one progress checker"),
    101: (GoalResult.UNABLE, "it must load exactly one controller plugin"),
    102: (
        GoalResult.UNABLE,
        "it lacks a transform from map to the robot; check AMCL and the clocks",
    ),
    103: (GoalResult.OBSTRUCTED, "the path is too far from the robot"),
    104: (GoalResult.OBSTRUCTED, "an obstacle stayed in the way"),
    105: (GoalResult.OBSTRUCTED, "the robot made no progress"),
    106: (GoalResult.OBSTRUCTED, "an obstacle is in the way"),
    107: (GoalResult.UNABLE, "its costmap is not being updated; check the lidar"),
}
_NO_CODE = GoalResult.UNEXPLAINED, "see its log"
_PERHAPS_OBSTRUCTED = GoalResult.OBSTRUCTED, GoalResult.UNEXPLAINED
_REPEAT_WARNING_S = 30.0
# Discovery takes a moment, which is not worth a warning.
_DISCOVERY_S = 5.0


class Nav2Client:
    """The node's `Motors`, and the pilot's `Controller`."""

    def __init__(self, node: RobotNode, driver: Mission, base: VelocityCommands) -> None:
        self._node, self._base, self._pilot = node, base, FollowPathGoals(node.robot, driver, self)
        self._action = ActionClient(node, FollowPath, ACTION)
        self._canceller = Canceller(node, ACTION)
        self._costmap = node.create_client(ClearEntireCostmap, CLEAR_COSTMAP)
        self._warned_at: dict[str, float] = {}
        self._missing_since: float | None = None
        self._answer_tick = node.tick_answerer() if node.lockstep else None
        self._tick_is_open = False

    @property
    def are_usable(self) -> bool:
        return not self._pilot.is_grounded

    def carry_out(self, decision: Decision, pose: Pose) -> None:
        self._pilot.drive(self._node.now(), pose, decision)
        self._tick_is_open = True
        self._close_tick()

    def stop(self) -> None:
        self._pilot.stop(self._node.now())

    def shut_down(self) -> None:
        self.stop()
        if not self._pilot.is_stopped:
            self._canceller.cancel_unheard()

    def is_ready(self) -> bool:
        if self._action.server_is_ready() and self._canceller.is_ready():
            self._missing_since = None
            return True
        if self._missing_since is None:
            self._missing_since = self._node.now()
        if self._node.now() - self._missing_since > _DISCOVERY_S:
            action = f"{self._node.get_namespace()}/{ACTION}"
            self._warn(f"Nothing serves {action}. Start Nav2's controller_server there.")
        return False

    def send(self, number: int, leg: Points) -> None:
        goal = FollowPath.Goal(path=conversions.to_path(leg, self._node.stamp()))
        answer = self._action.send_goal_async(goal)
        answer.add_done_callback(functools.partial(self._on_answer, number))

    def cancel(self) -> None:
        self._canceller.cancel(self._on_cancelled)

    def command(self, velocity: Velocity) -> None:
        self._base.command(velocity)

    def _on_answer(self, number: int, answer: Any) -> None:
        goal = answer.result()
        if goal.accepted:
            goal.get_result_async().add_done_callback(functools.partial(self._on_result, number))
            self._pilot.on_accepted(number)
        else:
            self._warn("Nav2's controller refuses goals: it is not active.")
            self._pilot.on_outcome(number, GoalResult.UNABLE)
        self._close_tick()

    def _on_result(self, number: int, answer: Any) -> None:
        if not self._pilot.is_current(number):
            return
        status, code = answer.result().status, getattr(answer.result().result, "error_code", None)
        if status == GoalStatus.STATUS_SUCCEEDED:
            outcome = GoalResult.ARRIVED
        elif status == GoalStatus.STATUS_ABORTED:
            outcome, reason = _NO_CODE if code is None else _ABORTS.get(code, _NO_CODE)
            self._warn(
                f"Nav2's controller gave up{f' with code {code}' if code else ''}: {reason}."
            )
        else:
            outcome = GoalResult.UNABLE
            self._warn("Nav2's controller dropped a goal. To stop the robot, use epc pause.")
        if outcome in _PERHAPS_OBSTRUCTED and self._costmap.service_is_ready():
            # A URG-04LX reports no echo as NaN, which clears nothing, so a passer-by stays marked.
            self._costmap.call_async(ClearEntireCostmap.Request())
        self._pilot.on_outcome(number, outcome)

    def _on_cancelled(self, goals_left: bool) -> None:
        self._pilot.on_cancelled(goals_left)
        self._close_tick()

    def _close_tick(self) -> None:
        if self._answer_tick and self._tick_is_open and not self._pilot.awaits_answer:
            self._tick_is_open = False
            self._answer_tick()

    def _warn(self, text: str) -> None:
        now = self._node.now()
        if text not in self._warned_at or now - self._warned_at[text] > _REPEAT_WARNING_S:
            self._warned_at[text] = now
            self._node.get_logger().warning(text)
