"""Cancels every goal of an action, also one whose acceptance has not reached its client."""

from __future__ import annotations

import time
from collections.abc import Callable

from action_msgs.srv import CancelGoal
from rclpy.node import Node

_SHUTDOWN_REPEATS, _SHUTDOWN_PERIOD_S = 5, 0.2


class Canceller:
    """A client of an action's cancel service."""

    def __init__(self, node: Node, action: str) -> None:
        self._client = node.create_client(CancelGoal, f"{action}/_action/cancel_goal")

    def is_ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def cancel(self, then: Callable[[bool], None]) -> None:
        """`then` is told whether there were any. A request without an id or a time means all."""
        call = self._client.call_async(CancelGoal.Request())
        call.add_done_callback(lambda done: then(bool(done.result().goals_canceling)))

    def cancel_unheard(self) -> None:
        """For a node that is no longer spun: no answer can come, and a goal may be on its way."""
        for _ in range(_SHUTDOWN_REPEATS):
            self._client.call_async(CancelGoal.Request())
            time.sleep(_SHUTDOWN_PERIOD_S)
