"""Has Nav2's map server, and so AMCL, take a map that a reload has brought."""

from __future__ import annotations

from typing import Any

from epc_coverage.ros.common.optional import optional_type
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.wall_timer import wall_timer

_SERVICE = "map_server/load_map"
_RETRY_S = 2.0


class MapServerAdapter:
    """The server starts on this computer's own file, so it is told again when it has restarted."""

    def __init__(self, node: RobotNode) -> None:
        self._node, self._kind = node, optional_type("nav2_msgs.srv:LoadMap")
        self._client: Any = None
        # The digest of the map that the server has taken or is being asked to.
        self._told: str | None = None
        self._timer = wall_timer(node, _RETRY_S, self._tell)
        node.after_revisions(self._review)
        self._review()

    def _review(self) -> None:
        node = self._node
        if not node.revisions.standing.earlier_maps:
            self._timer.cancel()
        elif node.attached or not self._kind:
            self._timer.cancel()
            node.log.warning(
                f"The map has changed. Give your localiser {node.revisions.running.scenario.map}."
            )
        else:
            self._client = self._client or node.create_client(self._kind, _SERVICE)
            self._timer.reset()
            self._tell()

    def _tell(self) -> None:
        running = self._node.revisions.running
        if not self._client.service_is_ready():
            self._told = None
        elif self._told != running.map:
            self._told, request = running.map, self._kind.Request(map_url=str(running.scenario.map))
            self._client.call_async(request).add_done_callback(self._on_answer)

    def _on_answer(self, answer: Any) -> None:
        # It refuses until it has been activated.
        if answer.result().result != self._kind.Response.RESULT_SUCCESS:
            self._told = None
