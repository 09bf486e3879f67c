"""Gives the console's orders to the robots, and collects their answers."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.node import Node
from std_srvs.srv import Trigger

from epc_coverage.console.watching.watcher import answer
from epc_coverage.robot.behaviour.commands import COMMANDS, PAUSE
from epc_coverage.ros.common.wall_timer import wall_timer
from epc_coverage.ros.operator.calls import ServiceClient
from epc_coverage.ros.operator.dispatch import Dispatch

Answers = Future[list[dict[str, Any]]]
_POLL_S, _TIMEOUT_S = 0.02, 6.0


class Commands:
    """Never blocks the node."""

    def __init__(self, node: Node, robots: Sequence[str]) -> None:
        self._node = node
        # Others are made when first needed. A pause must not wait for discovery.
        self._clients = {(robot, PAUSE): ServiceClient(node, robot, PAUSE) for robot in robots}
        self._pending: dict[Answers, list[Dispatch]] = {}
        # By robot, its last pause, resume or recall.
        self._latest: dict[str, Dispatch] = {}
        self._timer = wall_timer(node, _POLL_S, self._advance)

    def give(
        self, service: str, robots: Sequence[str], request: Any = None, timeout: float = _TIMEOUT_S
    ) -> Answers:
        """`request` is a `SetParametersAtomically`'s; without one, the service is a `Trigger`."""
        kind, dispatches = Trigger if request is None else SetParametersAtomically, []
        for robot in robots:
            if (robot, service) not in self._clients:
                self._clients[robot, service] = ServiceClient(self._node, robot, service, kind)
            dispatches.append(Dispatch({robot: self._clients[robot, service]}, timeout, request))
            if service in COMMANDS:
                # A robot that turns up late should get only the newer command.
                if earlier := self._latest.get(robot):
                    earlier.withdraw()
                self._latest[robot] = dispatches[-1]
        answers: Answers = Future()
        self._pending[answers] = dispatches
        self._timer.reset()
        self._advance()
        return answers

    def _advance(self) -> None:
        for answers, dispatches in list(self._pending.items()):
            for dispatch in dispatches:
                dispatch.advance()
            if all(dispatch.done for dispatch in dispatches):
                del self._pending[answers]
                answers.set_result([answer(*each.answers[0]) for each in dispatches])
        if not self._pending:
            self._timer.cancel()
