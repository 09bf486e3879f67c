"""Tells a whole fleet of a dirty spot: `epc dirty`, and the monitor's `/epc/mark_dirty`."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from epc_coverage.ros.common.announcement import MONITOR
from epc_coverage.ros.operator.calls import ServiceClient
from epc_coverage.ros.operator.client import temporary_node
from epc_coverage.ros.operator.dispatch import Answer, Dispatch, Relay, answers_to, clients_of

SERVICE = "mark_dirty"
# For the monitor's own copy of the field.
MONITORS_SERVICE = f"/{MONITOR}/{SERVICE}"
# A fleet need not have a monitor, so it is not waited for as a robot is.
_MONITOR_PATIENCE_S = 2.0


def tell_of_dirt(request: Any, robots: Sequence[str], timeout: float) -> Iterator[Answer]:
    """Every robot's answer, as it comes."""
    with temporary_node("dirty") as (node, spin):
        monitor = ServiceClient(node, MONITOR, SERVICE, SetParametersAtomically)
        patience = time.monotonic() + min(timeout, _MONITOR_PATIENCE_S)
        clients = clients_of(node, SERVICE, robots, SetParametersAtomically)
        yield from answers_to(Dispatch(clients, timeout, request), spin)
        while not monitor.plain.service_is_ready() and time.monotonic() < patience:
            spin()
        if monitor.plain.service_is_ready():
            list(answers_to(Dispatch({"monitor": monitor}, timeout, request), spin))


def offer_fleet_service(node: Node, robots: Sequence[str]) -> None:
    relay = Relay(node)
    clients = clients_of(node, SERVICE, [*robots, MONITOR], SetParametersAtomically)

    async def pass_on(request: Any, response: Any) -> Any:
        response.result.successful, response.result.reason = await relay.give(clients, request)
        return response

    group = ReentrantCallbackGroup()
    node.create_service(SetParametersAtomically, f"/epc/{SERVICE}", pass_on, callback_group=group)
