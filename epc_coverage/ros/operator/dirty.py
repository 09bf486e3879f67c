"""Tells a whole fleet of a dirty spot: `epc dirty`, and the monitor's `/epc/mark_dirty`."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.parameter import Parameter

from epc_coverage.ros.operator.client import temporary_node
from epc_coverage.ros.operator.commands import Answer, Order, Relay, clients_of, follow_order

SERVICE = "mark_dirty"
# For the monitor's own copy of the field.
MONITORS_SERVICE = f"/epc/monitor/{SERVICE}"
# A fleet need not have a monitor, so it is not waited for as a robot is.
_MONITOR_PATIENCE_S = 2.0


def dirty_request(**numbers: float) -> Any:
    given = [Parameter(name, value=value).to_parameter_msg() for name, value in numbers.items()]
    return SetParametersAtomically.Request(parameters=given)


def tell_of_dirt(request: Any, robots: Sequence[str], timeout: float) -> Iterator[Answer]:
    """Every robot's answer, as it comes."""
    with temporary_node("dirty") as (node, spin):
        monitor = node.create_client(SetParametersAtomically, MONITORS_SERVICE)
        patience = time.monotonic() + min(timeout, _MONITOR_PATIENCE_S)
        clients = clients_of(node, SERVICE, robots, SetParametersAtomically)
        yield from follow_order(Order(clients, timeout, request), spin)
        while not monitor.service_is_ready() and time.monotonic() < patience:
            spin()
        if monitor.service_is_ready():
            list(follow_order(Order({"monitor": monitor}, timeout, request), spin))


def offer_fleet_service(node: Node, robots: Sequence[str]) -> None:
    relay, clients = Relay(node), clients_of(node, SERVICE, robots, SetParametersAtomically)
    clients["epc/monitor"] = node.create_client(SetParametersAtomically, MONITORS_SERVICE)

    async def pass_on(request: Any, response: Any) -> Any:
        response.result.successful, response.result.reason = await relay.give(clients, request)
        return response

    group = ReentrantCallbackGroup()
    node.create_service(SetParametersAtomically, f"/epc/{SERVICE}", pass_on, callback_group=group)
