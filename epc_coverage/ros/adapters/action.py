"""Carries a goal manager's requests to an action server, and the server's answers back."""

from __future__ import annotations

import abc
import functools
import time
from collections.abc import Callable
from typing import Any

from action_msgs.srv import CancelGoal
from rclpy.action import ActionClient

from epc_coverage.robot.control.actions import (
    Action,
    ActionEvent,
    CancelGoals,
    ClearCostmap,
    GoalAccepted,
    GoalEnded,
    GoalResult,
    GoalsCancelled,
    LimitSpeed,
    SendGoal,
    ServerSeen,
)
from epc_coverage.ros.common.site_node import RobotNode

Request = SendGoal | CancelGoals | ClearCostmap | LimitSpeed

_SHUTDOWN_REPEATS, _SHUTDOWN_PERIOD_S = 5, 0.2


class ActionAdapter(abc.ABC):
    """A client of one action. A subclass converts its goals and its results."""

    # For the log.
    refusal: str

    def __init__(
        self,
        node: RobotNode,
        action: Action,
        name: str,
        kind: Any,
        tell: Callable[[ActionEvent], None],
    ) -> None:
        self._node, self.action, self._kind, self._tell = node, action, kind, tell
        self._name, name = node.names.resolved(name), node.robots_name(name)
        self._client = ActionClient(node, kind, name)
        # Unlike the client, it can cancel a goal whose acceptance has not arrived.
        self._cancel = node.create_client(CancelGoal, f"{name}/_action/cancel_goal")

    def look_for_server(self) -> ServerSeen:
        is_up = self._client.server_is_ready() and self._cancel.service_is_ready()
        return ServerSeen(self.action, bool(is_up), self._name)

    def carry_out(self, request: Request) -> None:
        if isinstance(request, SendGoal):
            answer = self._client.send_goal_async(self._to_goal(request))
            answer.add_done_callback(functools.partial(self._on_answer, request.number))
        elif isinstance(request, CancelGoals):
            # A request without an id or a time means all goals.
            self._cancel.call_async(CancelGoal.Request()).add_done_callback(self._on_cancelled)

    def shut_down(self, may_be_driving: bool) -> None:
        """The node is no longer spun, so no answer can come, and a goal may be on its way."""
        for _ in range(_SHUTDOWN_REPEATS if may_be_driving and self.look_for_server().is_up else 0):
            self._cancel.call_async(CancelGoal.Request())
            time.sleep(_SHUTDOWN_PERIOD_S)
        self._client.destroy()

    @abc.abstractmethod
    def _to_goal(self, request: SendGoal) -> Any: ...

    @abc.abstractmethod
    def _from_result(self, status: int, result: Any) -> tuple[GoalResult, str]: ...

    def _on_answer(self, number: int, answer: Any) -> None:
        goal = answer.result()
        if goal.accepted:
            goal.get_result_async().add_done_callback(functools.partial(self._on_result, number))
            self._tell(GoalAccepted(self.action, number))
        else:
            self._tell(GoalEnded(self.action, number, GoalResult.REFUSED, self.refusal))

    def _on_result(self, number: int, answer: Any) -> None:
        ending = self._from_result(answer.result().status, answer.result().result)
        self._tell(GoalEnded(self.action, number, *ending))

    def _on_cancelled(self, answer: Any) -> None:
        self._tell(GoalsCancelled(self.action, bool(answer.result().goals_canceling)))
