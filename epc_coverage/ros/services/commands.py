"""A robot's `pause`, `resume` and `recall` services."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from epc_coverage.robot.behaviour.commands import COMMANDS, Command, Reply


class CommandServices:
    """Turns each call into a `Command`, and its `Reply` into the response."""

    def __init__(self, node: Node, obey: Callable[[Command], Reply]) -> None:
        self._obey = obey
        for name in COMMANDS:
            node.create_service(Trigger, name, functools.partial(self._serve, name))

    def _serve(self, name: str, _: Any, response: Any) -> Any:
        response.success, response.message = self._obey(Command(name))
        return response
