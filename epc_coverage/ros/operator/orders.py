"""An operator's order as a request, and the monitor's services that pass one on to every robot."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from epc_coverage.robot.orders import ORDERS
from epc_coverage.ros.common.conversions import from_named_values
from epc_coverage.ros.operator.calls import named_request
from epc_coverage.ros.operator.dispatch import Relay, clients_of


def order_request(zone: str) -> Any:
    """With an id, so that it counts once however often it arrives."""
    return named_request(zone=zone, id=uuid.uuid4().hex)


def offer_fleet_orders(node: Node, robots: Sequence[str]) -> None:
    relay, group = Relay(node), ReentrantCallbackGroup()

    def passing_on(kind: str) -> Any:
        clients = clients_of(node, kind, robots, SetParametersAtomically)

        async def pass_on(request: Any, response: Any) -> Any:
            given = from_named_values(request.parameters)
            if given.keys() == {"zone"} and isinstance(given["zone"], str):
                request = order_request(given["zone"])
            response.result.successful, response.result.reason = await relay.give(clients, request)
            return response

        return pass_on

    for kind in ORDERS:
        node.create_service(
            SetParametersAtomically, f"/epc/{kind}", passing_on(kind), callback_group=group
        )
