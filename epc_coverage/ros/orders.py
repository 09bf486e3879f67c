"""An operator's order, sent to many robots at once: each one's `std_srvs/Trigger` service."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from epc_coverage.ros.visit import visit

# A server that has not yet discovered its new client loses the reply.
_ASK_AGAIN_S = 1.0
_POLL_S = 0.05
_RELAY_TIMEOUT_S = 3.0


class Answer(NamedTuple):
    robot: str
    obeyed: bool
    text: str

    def __str__(self) -> str:
        return f"{self.robot}: {self.text}"


class Order:
    """A robot may be asked more than once, so an order must bear repeating."""

    def __init__(self, clients: Mapping[str, Any], timeout: float) -> None:
        self._open, self._deadline = dict(clients), time.monotonic() + timeout
        self._calls: dict[str, list[Any]] = {robot: [] for robot in clients}
        self._asked_at = dict.fromkeys(clients, -math.inf)
        self.answers: list[Answer] = []

    @property
    def done(self) -> bool:
        return not self._open

    def advance(self) -> None:
        """Never blocks. The clients' node must be spun in between."""
        now = time.monotonic()
        for robot, client in list(self._open.items()):
            calls = self._calls[robot]
            if reply := next((call.result() for call in calls if call.done()), None):
                text = reply.message or "done"
                refusal = f"refused: {reply.message or 'no reason given'}"
                self._close(robot, reply.success, text if reply.success else refusal)
            elif now >= self._deadline:
                why = "no answer" if calls else f"no answer: nothing offers {client.srv_name}"
                self._close(robot, False, why)
            elif now - self._asked_at[robot] >= _ASK_AGAIN_S and client.service_is_ready():
                self._asked_at[robot] = now
                calls.append(client.call_async(Trigger.Request()))

    def withdraw(self) -> None:
        for robot in list(self._open):
            self._close(robot, False, "no answer before the next order")

    def _close(self, robot: str, obeyed: bool, text: str) -> None:
        client = self._open.pop(robot)
        for call in self._calls[robot]:
            if not call.done():
                client.remove_pending_request(call)
        self.answers.append(Answer(robot, obeyed, text))


def give_order(service: str, robots: Sequence[str], timeout: float) -> Iterator[Answer]:
    """Every robot's answer, as it comes."""
    with visit(service) as (node, spin):
        order, told = Order(_clients(node, service, robots), timeout), 0
        while not order.done:
            spin()
            order.advance()
            yield from order.answers[told:]
            told = len(order.answers)


class FleetServices:
    """Offers `/epc/<service>` for each service, and passes a call on to every robot."""

    def __init__(self, node: Node, services: Sequence[str], robots: Sequence[str]) -> None:
        self._node = node
        self._pending: tuple[Order, Any] | None = None
        # So that the node goes on working, and takes a new order, while a call waits.
        group = ReentrantCallbackGroup()
        for service in services:
            relay = self._relay(_clients(node, service, robots))
            node.create_service(Trigger, f"/epc/{service}", relay, callback_group=group)
        wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_POLL_S, self._advance, clock=wall_clock)

    def _relay(self, clients: Mapping[str, Any]) -> Any:
        async def relay(_request: Any, response: Any) -> Any:
            # Or a robot that turns up late could be resumed after a newer pause.
            if self._pending:
                self._pending[0].withdraw()
                self._advance()
            order, ended = Order(clients, _RELAY_TIMEOUT_S), Future(executor=self._node.executor)
            self._pending = order, ended
            self._timer.reset()
            self._advance()
            await ended
            response.success = all(answer.obeyed for answer in order.answers)
            response.message = "; ".join(map(str, sorted(order.answers)))
            return response

        return relay

    def _advance(self) -> None:
        if self._pending is None:
            self._timer.cancel()
            return
        order, ended = self._pending
        order.advance()
        if order.done:
            self._pending = None
            ended.set_result(None)


def _clients(node: Node, service: str, robots: Sequence[str]) -> dict[str, Any]:
    return {robot: node.create_client(Trigger, f"/{robot}/{service}") for robot in robots}
