"""One operator's call to one robot, repeated until it is answered."""

from __future__ import annotations

import math
import time
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.node import Node
from std_srvs.srv import Trigger

from epc_coverage.robot.behaviour.commands import RECALL, RESUME, Reply
from epc_coverage.ros.common.announcement import FETCH_SERVICE, REVISE_SERVICE
from epc_coverage.ros.common.conversions import to_named_values
from epc_coverage.ros.services.commands import ORDERED_SERVICE
from epc_coverage.ros.services.field_snapshot import SNAPSHOT_SERVICE

# A server that has not yet discovered its new client loses the reply.
_ASK_AGAIN_S = 1.0
# A robot's services are all discovered within this time of each other.
_DISCOVERY_S = 1.0
# A slower answer may have been delayed in either direction, so the robot is taken to have read its
# clock no longer than this before the answer came. A command seems at most this much too new.
_QUICK_ANSWER_S = 0.25


class Call:
    """A request that is sent again until it is answered, so it may arrive more than once."""

    def __init__(self, client: Any, request: Any, is_heavy: bool = False) -> None:
        """One that `is_heavy` carries a map, and must not fill the network with its repeats."""
        self.client, self._request, self._is_heavy = client, request, is_heavy
        self._sent: dict[Any, float] = {}
        # When the request that was answered had been sent.
        self.sent_at = -math.inf

    def poll(self, now: float) -> Reply | None:
        """Never blocks. The client's node must be spun in between."""
        for future, sent_at in self._sent.items():
            if future.done():
                self.sent_at = sent_at
                return _reply_of(future.result())
        wait_s = _ASK_AGAIN_S * (2 ** len(self._sent) if self._is_heavy else 1)
        is_due = now - max(self._sent.values(), default=-math.inf) >= wait_s
        if is_due and self.client.service_is_ready():
            self._sent[self.client.call_async(self._request)] = now
        return None

    def why_unanswered(self) -> str:
        return "no answer" if self._sent else f"no answer: nothing offers {self.client.srv_name}"

    def close(self) -> None:
        for future in self._sent:
            if not future.done():
                self.client.remove_pending_request(future)


class OrderedCall:
    """A command that says when it was given, by the robot's own clock, which it first asks for.

    However late it arrives, the robot can then tell whether a newer command has overtaken it.
    """

    def __init__(self, name: str, ordered: Any, plain: Any) -> None:
        self._name, self._given_at = name, time.monotonic()
        self._call = self._clock_query = Call(ordered, named_request())
        self._plain, self._only_plain_since = Call(plain, Trigger.Request()), math.inf

    def poll(self, now: float) -> Reply | None:
        reply = self._call.poll(now)
        if self._call is not self._clock_query:
            return reply
        if reply:
            read_at = max(self._call.sent_at, now - _QUICK_ANSWER_S)
            try:
                issued_at = float(reply.text) - (read_at - self._given_at)
            except ValueError:
                return Reply(False, reply.text)
            request = named_request(command=self._name, issued_at=issued_at)
            return self._go_on_with(Call(self._call.client, request), now)
        # A program that stands in for a robot may offer only the `Trigger`.
        has_ordered = self._call.client.service_is_ready()
        only_plain = self._plain.client.service_is_ready() and not has_ordered
        self._only_plain_since = min(self._only_plain_since, now) if only_plain else math.inf
        if now - self._only_plain_since > _DISCOVERY_S:
            return self._go_on_with(self._plain, now)
        return None

    def why_unanswered(self) -> str:
        is_found = self._call.client.service_is_ready()
        return (self._call if is_found else self._plain).why_unanswered()

    def close(self) -> None:
        self._call.close()

    def _go_on_with(self, call: Call, now: float) -> Reply | None:
        self._call.close()
        self._call = call
        return call.poll(now)


class ServiceClient:
    """Begins calls of one service of one robot."""

    def __init__(self, node: Node, robot: str, service: str, kind: Any = Trigger) -> None:
        self._service, self._ordered = service, None
        self.plain = node.create_client(kind, f"/{robot}/{service}")
        # A pause is always obeyed, and must not wait for a second round trip.
        if service in (RESUME, RECALL):
            name = f"/{robot}/{ORDERED_SERVICE}"
            self._ordered = node.create_client(SetParametersAtomically, name)

    def begin(self, request: Any = None) -> Call | OrderedCall:
        if self._ordered:
            return OrderedCall(self._service, self._ordered, self.plain)
        is_heavy = self._service in (FETCH_SERVICE, REVISE_SERVICE, SNAPSHOT_SERVICE)
        return Call(self.plain, Trigger.Request() if request is None else request, is_heavy)


def named_request(**values: str | float) -> Any:
    return SetParametersAtomically.Request(parameters=to_named_values(values))


def _reply_of(response: Any) -> Reply:
    if isinstance(response, Trigger.Response):
        return Reply(response.success, response.message)
    return Reply(response.result.successful, response.result.reason)
