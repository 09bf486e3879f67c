"""An operator's command, sent to many robots at once through a service of each."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from epc_coverage.errors import MalformedMessageError
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.announcement import Announcement
from epc_coverage.ros.common.wall_timer import wall_timer
from epc_coverage.ros.operator.calls import Call, OrderedCall, ServiceClient
from epc_coverage.ros.operator.client import temporary_node

_POLL_S = 0.05
_RELAY_TIMEOUT_S = 3.0
# A large map takes a slow computer some time.
RELOAD_TIMEOUT_S = 30.0


class Answer(NamedTuple):
    """What one robot made of a command, in words for the operator."""

    robot: str
    obeyed: bool
    text: str

    def __str__(self) -> str:
        return f"{self.robot}: {self.text}"


class Dispatch:
    """One command on its way to several robots, until all have answered or time is up."""

    def __init__(
        self, clients: Mapping[str, ServiceClient], timeout: float, request: Any = None
    ) -> None:
        """`request` is a `SetParametersAtomically`'s; without one, the services are `Trigger`s."""
        self._request, self._open = request, dict[str, Call | OrderedCall]()
        self._deadline = time.monotonic() + timeout
        self.answers: list[Answer] = []
        self.add(clients)

    def add(self, clients: Mapping[str, ServiceClient]) -> None:
        self._open |= {robot: client.begin(self._request) for robot, client in clients.items()}

    @property
    def done(self) -> bool:
        return not self._open

    def advance(self) -> None:
        """Never blocks. The clients' node must be spun in between."""
        now = time.monotonic()
        for robot, call in list(self._open.items()):
            if reply := call.poll(now):
                obeyed, said = reply
                text = (said or "done") if obeyed else f"refused: {said or 'no reason given'}"
                self._close(robot, obeyed, text)
            elif now >= self._deadline:
                self._close(robot, False, call.why_unanswered())

    def withdraw(self) -> None:
        for robot in list(self._open):
            self._close(robot, False, "no answer before the next command")

    def _close(self, robot: str, obeyed: bool, text: str) -> None:
        self._open.pop(robot).close()
        self.answers.append(Answer(robot, obeyed, text))


def give_command(
    service: str, robots: Sequence[str], timeout: float, request: Any = None, to_all: bool = False
) -> Iterator[Answer]:
    """Every robot's answer, as it comes. `to_all` adds those that the fleet says it has."""
    kind = Trigger if request is None else SetParametersAtomically
    with temporary_node(service) as (node, spin):
        dispatch = Dispatch(clients_of(node, service, robots, kind), timeout, request)
        asked = {*robots}

        def add(heard: Announcement) -> None:
            dispatch.add(
                clients_of(node, service, [n for n in heard.fleet if n not in asked], kind)
            )
            asked.update(heard.fleet)

        if to_all:
            watch_announcements(node, add)
        deadline = time.monotonic() + timeout
        while not asked and time.monotonic() < deadline:
            spin()
        yield from answers_to(dispatch, spin)


def watch_announcements(node: Node, callback: Callable[[Announcement], None]) -> None:
    def on_message(message: Any) -> None:
        with contextlib.suppress(MalformedMessageError):
            callback(Announcement.from_message(message))

    topic = topics.REVISIONS
    node.create_subscription(topic.type, topic.name, on_message, topic.qos(False))


def answers_to(dispatch: Dispatch, spin: Callable[[], None]) -> Iterator[Answer]:
    told = 0
    while not dispatch.done:
        spin()
        dispatch.advance()
        yield from dispatch.answers[told:]
        told = len(dispatch.answers)


class Relay:
    """Sees commands through for a node that has other work."""

    def __init__(self, node: Node, timeout: float | None = None) -> None:
        self._node, self._timeout = node, timeout or _RELAY_TIMEOUT_S
        self._pending: dict[Dispatch, Any] = {}
        self._timer = wall_timer(node, _POLL_S, self._advance)

    async def give(
        self, clients: Mapping[str, ServiceClient], request: Any = None
    ) -> tuple[bool, str]:
        """Whether all have obeyed, and what each has said."""
        ended = Future(executor=self._node.executor)
        self._pending[Dispatch(clients, self._timeout, request)] = ended
        self._timer.reset()
        self._advance()
        verdict: tuple[bool, str] = await ended
        return verdict

    def withdraw(self) -> None:
        for dispatch in self._pending:
            dispatch.withdraw()

    def _advance(self) -> None:
        for dispatch in list(self._pending):
            dispatch.advance()
            if dispatch.done:
                obeyed = all(answer.obeyed for answer in dispatch.answers)
                said = "; ".join(map(str, sorted(dispatch.answers)))
                self._pending.pop(dispatch).set_result((obeyed, said))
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
        self._relay = Relay(node, timeout)
        # So that the node goes on working, and takes a new command, while a call waits.
        group = ReentrantCallbackGroup()
        for service in services:
            pass_on = self._passing_on(clients_of(node, service, robots))
            node.create_service(Trigger, f"/epc/{service}", pass_on, callback_group=group)

    def _passing_on(self, clients: Mapping[str, ServiceClient]) -> Any:
        async def pass_on(_request: Any, response: Any) -> Any:
            # A robot that turns up late should get only the newer command.
            self._relay.withdraw()
            response.success, response.message = await self._relay.give(clients)
            return response

        return pass_on


def clients_of(
    node: Node, service: str, robots: Sequence[str], kind: Any = Trigger
) -> dict[str, ServiceClient]:
    return {robot: ServiceClient(node, robot, service, kind) for robot in robots}
