"""Has a node take the zones that a robot has reloaded."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from epc_coverage.errors import InputError
from epc_coverage.packet import Packet, index
from epc_coverage.ros.common.topics import Topic
from epc_coverage.world.revision import Revision

if TYPE_CHECKING:
    from epc_coverage.ros.common.site_node import SiteNode


class RevisionListener:
    """Finds each revision that is announced, off the callback thread, and runs the node on it."""

    def __init__(self, node: SiteNode, announcements: Sequence[Topic]) -> None:
        self._node, self._is_looking = node, False
        self._announced: list[int] = []
        for topic in announcements:
            node.subscribe_packets(topic, self._on_announcement)

    def _on_announcement(self, packet: Packet) -> None:
        zones = index(packet, "zones")
        if self._is_looking or self._announced or zones != self._node.revisions.running.zones:
            self._announced.append(zones)
            self._look()

    def _look(self) -> None:
        if self._is_looking or not self._announced:
            return
        announced, self._announced, self._is_looking = self._announced, [], True
        self._node.background.run(lambda: self._find(announced), self._on_found)

    def _find(self, announced: list[int]) -> Revision | str:
        try:
            found = self._node.revisions.find(announced)
        except InputError as error:
            return str(error)
        return found or "this computer's scenario file has others."

    def _on_found(self, found: Revision | str) -> None:
        self._is_looking = False
        if isinstance(found, str):
            self._node.log.diagnose(
                "zones", f"Cannot follow a robot to its reloaded zones: {found}"
            )
        elif found.zones != self._node.revisions.running.zones:
            self._node.run_on(found)
        self._look()
