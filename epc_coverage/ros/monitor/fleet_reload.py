"""The monitor's `/epc/reload`."""

from __future__ import annotations

from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from epc_coverage.errors import InputError
from epc_coverage.ros.common.announcement import REVISE_SERVICE
from epc_coverage.ros.common.site_node import SiteNode
from epc_coverage.ros.operator.calls import named_request
from epc_coverage.ros.operator.dispatch import RELOAD_TIMEOUT_S, Relay, clients_of
from epc_coverage.world.revision import REFUSAL


class FleetReload:
    """Sends this computer's file to the robots if it was edited. If not, each reads its own."""

    def __init__(self, node: SiteNode) -> None:
        self._node = node
        self._relay = Relay(node, RELOAD_TIMEOUT_S)
        names = node.site.scenario.names
        self._reload = clients_of(node, "reload", names)
        self._revise = clients_of(node, REVISE_SERVICE, names, SetParametersAtomically)
        node.create_service(
            Trigger, "/epc/reload", self._serve, callback_group=ReentrantCallbackGroup()
        )

    async def _serve(self, _: Any, response: Any) -> Any:
        read = Future(executor=self._node.executor)
        self._node.background.run(self._edit, read.set_result)
        if isinstance(edit := await read, InputError):
            response.success, response.message = False, f"{edit} {REFUSAL}"
            return response
        self._relay.withdraw()
        request = named_request(scenario=edit) if edit else None
        given = self._relay.give(self._revise if edit else self._reload, request)
        response.success, response.message = await given
        return response

    def _edit(self) -> str | InputError:
        try:
            return self._node.revisions.edit_as_bundle()
        except InputError as error:
            return error
