"""Chooses among the plug-ins of a user's own controller server."""

from __future__ import annotations

import functools
from typing import Any

from rcl_interfaces.srv import GetParameters

from epc_coverage.deploy.robot_names import CONTROLLER, OUR_PLUGINS
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.wall_timer import wall_timer

# By FollowPath's field, the parameter that lists its choices. Humble lacks the last of both.
_LISTS = {
    "controller_id": "controller_plugins",
    "goal_checker_id": "goal_checker_plugins",
    "progress_checker_id": "progress_checker_plugins",
}
_ASK_PERIOD_S = 1.0


class ControllerPlugins:
    """Ours where the server has them, and else its first."""

    def __init__(self, node: RobotNode, goal: Any) -> None:
        service = node.robots_name(f"{CONTROLLER}/get_parameters")
        self._node, self._client = node, node.create_client(GetParameters, service)
        self._fields = [field for field in _LISTS if hasattr(goal, field)]
        self._calls: list[Any] = []
        self.ids: dict[str, str] = {}
        self._is_current = False
        wall_timer(node, _ASK_PERIOD_S, self._ask)

    def ask_again(self) -> None:
        """The server may have been restarted with other parameters."""
        self._is_current = False

    def _ask(self) -> None:
        if self._is_current or not self._client.service_is_ready():
            return
        for call in self._calls:
            self._client.remove_pending_request(call)
        # One by one, since a name that the server does not know spoils the whole answer.
        requests = (GetParameters.Request(names=[_LISTS[field]]) for field in self._fields)
        self._calls = [self._client.call_async(request) for request in requests]
        for field, call in zip(self._fields, self._calls, strict=True):
            call.add_done_callback(functools.partial(self._on_answer, field))

    def _on_answer(self, field: str, call: Any) -> None:
        values, ours = call.result().values, OUR_PLUGINS.get(_LISTS[field])
        if not (values and (listed := values[0].string_array_value)):
            return
        self.ids[field] = ours if ours and ours in listed else listed[0]
        self._is_current = all(each.done() for each in self._calls)
        if ours and ours not in listed:
            self._node.log.warning(
                f"Nav2's controller lacks {ours!r} in {_LISTS[field]}, so {listed[0]!r} is used, "
                "and will miss floor. Add the lines of config/attach_params.yaml to its parameters."
            )
