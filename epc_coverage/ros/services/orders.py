"""A robot's services `close`, `open` and `clean`."""

from __future__ import annotations

import functools
import uuid
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically

from epc_coverage.robot.behaviour.commands import Reply
from epc_coverage.robot.orders import ORDERS
from epc_coverage.ros.common.conversions import from_named_values
from epc_coverage.ros.common.site_node import SiteNode

_USAGE = "give the string zone and, if the call may be repeated, a string id for this order"
_LONGEST_ID = 64


class OrderServices:
    """An order that one robot has taken reaches the others by itself."""

    def __init__(self, node: SiteNode) -> None:
        self._node = node
        for kind in ORDERS:
            node.create_service(SetParametersAtomically, kind, functools.partial(self._serve, kind))

    def _serve(self, kind: str, request: Any, response: Any) -> Any:
        node, given = self._node, {"id": uuid.uuid4().hex} | from_named_values(request.parameters)
        zone, id, reply = given.pop("zone", None), given.pop("id"), Reply(False, _USAGE)
        is_id = isinstance(id, str) and id.isascii() and id.isalnum() and len(id) <= _LONGEST_ID
        if isinstance(zone, str) and is_id and not given:
            reply = node.rules.obey(kind, zone, node.site_time(), id)
            if not node.lockstep:
                node.rule_keeper.review()
        response.result.successful, response.result.reason = reply
        return response
