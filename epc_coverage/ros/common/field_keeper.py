"""A node's copy of the coverage field, kept through restarts, outages and reloads."""

from __future__ import annotations

import functools
from concurrent.futures import Future

from epc_coverage.geometry.pose import Pose
from epc_coverage.packet import Packet
from epc_coverage.robot.coverage.backfill import Gaps
from epc_coverage.robot.coverage.tracker import CoverageTracker, longest_gap
from epc_coverage.robot.messages import Beacon
from epc_coverage.robot.storage.field_store import FORMAT_VERSION, FieldStore
from epc_coverage.robot.storage.timestamp import Timestamp
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.site_node import SiteNode

# The first is what a power cut can lose.
_SAVE_PERIOD_S, _ASK_PERIOD_S = 4.0, 1.0


class FieldKeeper:
    """Stands in for a `CoverageTracker`. In lockstep nothing is lost, so it keeps nothing."""

    def __init__(self, node: SiteNode) -> None:
        self._node, self._map = node, CoverageTracker(node.site)
        self.field = self._map.field
        self._gaps = Gaps(node.fleet_size, longest_gap(node.site))
        self._is_restored = False
        self._saving: Future[None] | None = None
        if node.lockstep:
            return
        self._files = [
            node.state.checkpoint(name, FORMAT_VERSION)
            for name in ("field.npz", "field_changes.npz")
        ]
        self._store = FieldStore(node.site, *self._files)
        # Beacons that queued up behind the compiler would all get the same time.
        anywhere = Pose(0.0, 0.0, 0.0)
        CoverageTracker(node.site).field.sweep(0, anywhere, anywhere, 0.0, 0.0)
        self._restore()
        self._ask = node.packet_publisher(topics.LOG_REQUESTS)
        node.subscribe_packets(topics.LOG_EXCERPTS, self._on_excerpt)
        node.every(_ASK_PERIOD_S, self._ask_about_gaps)
        node.at_shutdown(self._save)
        if node.state.folder:
            node.every(_SAVE_PERIOD_S, self._save_unless_busy)

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        if not self._node.lockstep:
            if not self._restore():
                return
            self._gaps.on_beacon(beacon, now)
        self._map.on_beacon(beacon, now)

    def mark_dirty(self, x: float, y: float, radius: float, now: float) -> float:
        return self._map.mark_dirty(x, y, radius, now)

    def move_to_new_site(self) -> None:
        """After a reload in place."""
        self._map.move_to(self._node.site)
        self.field, self._store = self._map.field, FieldStore(self._node.site, *self._files)

    def _timestamp(self) -> Timestamp:
        return Timestamp.present(self._node.now() if self._node.sim_time else None)

    def _restore(self) -> bool:
        # A simulated clock reads 0 until it has been heard.
        if not self._is_restored and (now := self._node.now()):
            self._is_restored = True
            if (heard := self._store.load(self.field, now, self._timestamp())) is not None:
                self._gaps.resume_from(heard)
        return self._is_restored

    def _save_unless_busy(self) -> None:
        if self._saving is None or self._saving.done():
            self._save()

    def _save(self) -> None:
        if self._restore():
            state = self.field, self._node.now(), self._timestamp(), self._gaps.heard()
            self._saving = self._node.background.save(functools.partial(self._store.save, *state))

    def _ask_about_gaps(self) -> None:
        for span in self._gaps.wanted(self._node.now()):
            self._ask(span.to_packet())

    def _on_excerpt(self, packet: Packet) -> None:
        for beacons, offset in self._gaps.close_with(packet):
            self._map.catch_up(beacons, offset)
