"""The service by which a robot gives its whole field to an onlooker."""

from __future__ import annotations

import functools
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from epc_coverage.robot.coverage.replica import FieldReplica
from epc_coverage.robot.coverage.snapshot import pack_field
from epc_coverage.ros.common.site_node import SiteNode

SNAPSHOT_SERVICE = "field_snapshot"


def offer_field_snapshot(node: SiteNode, replica: FieldReplica) -> None:
    async def serve(_: Any, response: Any) -> Any:
        packed = Future(executor=node.executor)
        pack = functools.partial(pack_field, node.site, *replica.field.export(node.now()))
        node.background.run(pack, packed.set_result)
        response.success, response.message = True, await packed
        return response

    node.create_service(Trigger, SNAPSHOT_SERVICE, serve, callback_group=ReentrantCallbackGroup())
