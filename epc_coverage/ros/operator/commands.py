"""An operator's order, sent to many robots at once through a service of each."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from epc_coverage.ros.common.wall_timer import wall_timer
from epc_coverage.ros.operator.client import temporary_node

# A server that has not yet discovered its new client loses the reply.
_ASK_AGAIN_S = 1.0
_POLL_S = 0.05
_RELAY_TIMEOUT_S = 3.0
# A large map takes a slow computer some time.
RELOAD_TIMEOUT_S = 30.0


class Answer(NamedTuple):
    robot: str
    obeyed: bool
    text: str

    def __str__(self) -> str:
        return f"{self.robot}: {self.text}"


class Order:
    """A robot may be asked more than once, so an order must bear repeating."""

    def __init__(self, clients: Mapping[str, Any], timeout: float, request: Any = None) -> None:
        """`request` is a `SetParametersAtomically`'s; without one, the services are `Trigger`s."""
        self._request = Trigger.Request() if request is None else request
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
                obeyed, said = _verdict(reply)
                text = (said or "done") if obeyed else f"refused: {said or 'no reason given'}"
                self._close(robot, obeyed, text)
            elif now >= self._deadline:
                why = "no answer" if calls else f"no answer: nothing offers {client.srv_name}"
                self._close(robot, False, why)
            elif now - self._asked_at[robot] >= _ASK_AGAIN_S and client.service_is_ready():
                self._asked_at[robot] = now
                calls.append(client.call_async(self._request))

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
    with temporary_node(service) as (node, spin):
        yield from follow_order(Order(clients_of(node, service, robots), timeout), spin)


def follow_order(order: Order, spin: Callable[[], None]) -> Iterator[Answer]:
    told = 0
    while not order.done:
        spin()
        order.advance()
        yield from order.answers[told:]
        told = len(order.answers)


class Relay:
    """Sees orders through for a node that has other work."""

    def __init__(self, node: Node, timeout: float | None = None) -> None:
        self._node, self._timeout = node, timeout or _RELAY_TIMEOUT_S
        self._pending: dict[Order, Any] = {}
        self._timer = wall_timer(node, _POLL_S, self._advance)

    async def give(self, clients: Mapping[str, Any], request: Any = None) -> tuple[bool, str]:
        """Whether all have obeyed, and what each has said."""
        ended = Future(executor=self._node.executor)
        self._pending[Order(clients, self._timeout, request)] = ended
        self._timer.reset()
        self._advance()
        verdict: tuple[bool, str] = await ended
        return verdict

    def withdraw(self) -> None:
        for order in self._pending:
            order.withdraw()

    def _advance(self) -> None:
        for order in list(self._pending):
            order.advance()
            if order.done:
                obeyed = all(answer.obeyed for answer in order.answers)
                said = "; ".join(map(str, sorted(order.answers)))
                self._pending.pop(order).set_result((obeyed, said))
        if not self._pending:
            self._timer.cancel()


class FleetServices:
    """Offers `/epc/<service>` for each service, and passes a call on to every robot."""

    def __init__(
        self,
        node: Node,
        services: Sequence[str],
        robots: Sequence[str],
        timeout: float | None = None,
    ) -> None:
        self.relay = Relay(node, timeout)
        # So that the node goes on working, and takes a new order, while a call waits.
        group = ReentrantCallbackGroup()
        for service in services:
            pass_on = self._passing_on(clients_of(node, service, robots))
            node.create_service(Trigger, f"/epc/{service}", pass_on, callback_group=group)

    def _passing_on(self, clients: Mapping[str, Any]) -> Any:
        async def pass_on(_request: Any, response: Any) -> Any:
            # Or a robot that turns up late could be resumed after a newer pause.
            self.relay.withdraw()
            response.success, response.message = await self.relay.give(clients)
            return response

        return pass_on


def clients_of(
    node: Node, service: str, robots: Sequence[str], kind: Any = Trigger
) -> dict[str, Any]:
    return {robot: node.create_client(kind, f"/{robot}/{service}") for robot in robots}


def _verdict(reply: Any) -> tuple[bool, str]:
    if isinstance(reply, Trigger.Response):
        return reply.success, reply.message
    return reply.result.successful, reply.result.reason
