"""Has Kobuki's `auto_docking_action` drive the last metre, while the robot's state is `docking`."""

from __future__ import annotations

import functools
import math
from typing import Any

from action_msgs.msg import GoalStatus
from kobuki_ros_interfaces.action import AutoDocking
from rclpy.action import ActionClient

from epc_coverage.robot.behaviour.mission import Mission
from epc_coverage.robot.messages import CHARGING, DOCKING, PARKED
from epc_coverage.ros.adapters.canceller import Canceller
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.topics import DOCKING_ACTION

# The server seats the robot for a moment after the contacts first meet.
_SEATING_S = 4.0
# It notices a cancellation once a second, and would then end a newer goal too.
_BETWEEN_GOALS_S = 2.0
_LOST_AFTER_S = 3.0
_DISCOVERY_S = 5.0


class KobukiDocking:
    def __init__(self, node: RobotNode, work: Mission) -> None:
        self._node, self._work = node, work
        self._action = ActionClient(node, AutoDocking, DOCKING_ACTION)
        self._canceller = Canceller(node, DOCKING_ACTION)
        # The number of the goal that is wanted, and when it counts as lost unless accepted.
        self._goal: int | None = None
        self._sent, self._answer_due = 0, math.inf
        # At first too: a follower that was killed leaves its goal running.
        self._may_be_driving = True
        self._has_arrived = False
        self._docking_at = self._cancelled_at = self._ended_at = -math.inf
        self._missing_since = math.inf

    def follow(self, state: str) -> None:
        """Call this with every state that the robot reports."""
        now = self._node.now()
        if state == DOCKING:
            self._docking_at = now
            self._dock(now)
            return
        self._has_arrived, self._missing_since, self._work.base_docks = False, math.inf, True
        if not (state in (CHARGING, PARKED) and now - self._docking_at < _SEATING_S):
            self._cancel(now)

    def shut_down(self) -> None:
        if self._may_be_driving and self._is_served():
            self._canceller.cancel_unheard()
        self._action.destroy()

    def _dock(self, now: float) -> None:
        if not (self._work.base_docks and self._is_served()):
            self._goal, self._missing_since = None, min(self._missing_since, now)
            if self._work.base_docks and now - self._missing_since > _DISCOVERY_S:
                self._work.base_docks = False
                action = f"{self._node.get_namespace()}/{DOCKING_ACTION}"
                self._warn(f"Nothing serves {action}, so the robot docks by its pose alone.")
        elif self._goal is not None:
            if now > self._answer_due:
                self._cancel(now)
        elif self._may_be_driving:
            self._cancel(now)
        elif not self._has_arrived and now - self._ended_at > _BETWEEN_GOALS_S:
            self._goal = self._sent = self._sent + 1
            self._may_be_driving, self._answer_due = True, now + _LOST_AFTER_S
            self._missing_since = math.inf
            answer = self._action.send_goal_async(AutoDocking.Goal())
            answer.add_done_callback(functools.partial(self._on_answer, self._goal))

    def _cancel(self, now: float) -> None:
        self._goal = None
        if self._may_be_driving and now - self._cancelled_at > _LOST_AFTER_S and self._is_served():
            self._cancelled_at = now
            self._canceller.cancel(self._on_cancelled)

    def _is_served(self) -> bool:
        return bool(self._action.server_is_ready() and self._canceller.is_ready())

    def _on_answer(self, number: int, answer: Any) -> None:
        goal = answer.result()
        if number != self._goal:
            # It may have overtaken the request to cancel it.
            self._may_be_driving |= goal.accepted
        elif goal.accepted:
            self._answer_due = math.inf
            goal.get_result_async().add_done_callback(functools.partial(self._on_result, number))
        else:
            self._goal, self._ended_at = None, self._node.now()
            self._warn("The docking server refused the goal: it has another, which is cancelled.")

    def _on_result(self, number: int, answer: Any) -> None:
        if number != self._goal:
            return
        self._goal, self._may_be_driving, self._ended_at = None, False, self._node.now()
        self._has_arrived = answer.result().status == GoalStatus.STATUS_SUCCEEDED
        if not self._has_arrived:
            self._warn(f"Docking failed ({answer.result().result.text}). The robot tries again.")
            self._work.on_docking_failed()

    def _on_cancelled(self, goals_left: bool) -> None:
        self._may_be_driving, self._cancelled_at = self._goal is not None, -math.inf
        if goals_left:
            self._ended_at = self._node.now()

    def _warn(self, text: str) -> None:
        self._node.get_logger().warning(text)
