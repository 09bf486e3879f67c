"""A robot's services for an operator's commands, and `command`, which keeps them in order."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.node import Node
from std_srvs.srv import Trigger

from epc_coverage.robot.behaviour.commands import COMMANDS, FORGET, Command, Reply
from epc_coverage.ros.common.conversions import from_named_values

ORDERED_SERVICE = "command"
# It runs whatever a simulated clock does, and nobody can set it.
command_clock = time.monotonic
# An operator's estimate of that clock may be a little ahead. More is from before a reboot.
_AHEAD_S = 1.0
_USAGE = (
    f"give nothing to read the robot's clock, and then the string command ({', '.join(COMMANDS)}) "
    "and the double issued_at, by that clock"
)


class CommandServices:
    """Turns each call into a `Command`, and its `Reply` into the response."""

    def __init__(self, node: Node, obey: Callable[[Command], Reply]) -> None:
        self._obey = obey
        node.create_service(SetParametersAtomically, ORDERED_SERVICE, self._serve_ordered)
        for name in (*COMMANDS, FORGET):
            node.create_service(Trigger, name, functools.partial(self._serve, name))

    def _serve(self, name: str, _: Any, response: Any) -> Any:
        """A `Trigger` cannot say when it was given, so it counts from its arrival."""
        response.success, response.message = self._obey(Command(name, command_clock()))
        return response

    def _serve_ordered(self, request: Any, response: Any) -> Any:
        given, now = from_named_values(request.parameters), command_clock()
        name, issued_at = given.get("command"), given.get("issued_at")
        if not given:
            reply = Reply(True, repr(now))
        elif name in COMMANDS and type(issued_at) is float and issued_at <= now + _AHEAD_S:
            reply = self._obey(Command(name, issued_at))
        else:
            reply = Reply(False, _USAGE)
        response.result.successful, response.result.reason = reply
        return response
