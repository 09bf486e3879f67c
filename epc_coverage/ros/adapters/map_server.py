"""Has Nav2's map server, and so AMCL, take a map that a reload has brought."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from epc_coverage.deploy.nav2 import amcl_origin, server_settings
from epc_coverage.ros.common.optional import optional_type
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.wall_timer import wall_timer
from epc_coverage.scenario.map_file import read_map
from epc_coverage.scenario.yaml_file import yaml_text

_SERVICE = "map_server/load_map"
_RETRY_S = 2.0


class MapServerAdapter:
    """The server starts on this computer's own file, so it is told again when it has restarted."""

    def __init__(self, node: RobotNode) -> None:
        self._node, self._kind = node, optional_type("nav2_msgs.srv:LoadMap")
        self._client: Any = None
        self._warned_of: str | None = None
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
            running = node.revisions.running
            if self._warned_of != running.map:
                self._warned_of, file = running.map, running.scenario.map
                node.log.warning(f"The map has changed. Give your localiser {file}.")
        else:
            self._client = self._client or node.create_client(self._kind, _SERVICE)
            self._timer.reset()
            self._tell()

    def _tell(self) -> None:
        running = self._node.revisions.running
        if not self._client.service_is_ready():
            self._told = None
        elif self._told != running.map:
            self._told = running.map
            self._node.background.run(lambda: _amcls_copy(running.scenario.map), self._send)

    def _send(self, file: Path | OSError) -> None:
        if isinstance(file, OSError):
            self._told = None
            self._node.log.warning(f"Cannot give the map server the new map: {file}")
        else:
            request = self._kind.Request(map_url=str(file))
            self._client.call_async(request).add_done_callback(self._on_answer)

    def _on_answer(self, answer: Any) -> None:
        # It refuses until it has been activated.
        if answer.result().result != self._kind.Response.RESULT_SUCCESS:
            self._told = None


def _amcls_copy(map_file: Path) -> Path | OSError:
    """Beside the revision's own, which lies in a folder of ours."""
    occupancy, copy = read_map(map_file), map_file.with_name("amcl_map.yaml")
    try:
        settings = server_settings(occupancy, amcl_origin(occupancy.grid))
        copy.write_text(yaml_text(settings), encoding="utf-8")
    except OSError as error:
        return error
    return copy
