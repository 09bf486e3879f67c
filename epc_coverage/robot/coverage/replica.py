"""One process's copy of the coverage field, kept whole through restarts, outages and revisions."""

from __future__ import annotations

import functools
from concurrent.futures import Future

from epc_coverage.coverage.field import CoverageField
from epc_coverage.robot.coverage.backfill import Excerpt, Gaps, Span
from epc_coverage.robot.coverage.tracker import CoverageTracker, longest_gap
from epc_coverage.robot.messages import Beacon
from epc_coverage.robot.orders import CLEAN, Order, Orders
from epc_coverage.robot.period import Period
from epc_coverage.robot.runtime import Runtime
from epc_coverage.robot.storage.field_store import FORMAT_VERSION, FieldStore
from epc_coverage.world.site import Site
from epc_coverage.world.zone_cells import zone_cells

# The first is what a power cut can lose.
_SAVE_PERIOD_S, _ASK_PERIOD_S = 4.0, 1.0


class FieldReplica:
    """Credits beacons to a field, asks for those that it missed, and keeps a checkpoint."""

    def __init__(self, site: Site, runtime: Runtime) -> None:
        self._site = site.opened
        self._runtime = runtime
        self._tracker = CoverageTracker(site.opened)
        self._gaps = Gaps(len(site.scenario.robots), longest_gap(site))
        self._store = self._open_store()
        self._cleaned: set[Order] = set()
        self._saving: Future[None] | None = None
        self._saves, self._asks = Period(_SAVE_PERIOD_S), Period(_ASK_PERIOD_S)

    @property
    def field(self) -> CoverageField:
        return self._tracker.field

    def restore(self, now: float) -> None:
        """Call this first. The saved field is aged up to now."""
        if (heard := self._store.load(self.field, now, self._runtime.timestamp(now))) is not None:
            self._gaps.resume_from(heard)

    def apply(self, site: Site) -> None:
        if site.opened is not self._site.opened:
            self._site = site.opened
            self._store = self._open_store()
            self._tracker.apply(site.opened)

    def on_orders(self, orders: Orders, now: float) -> None:
        """A zone that is to be cleaned is dirty, but for what has been covered since the order."""
        scenario, cleaned = self._site.scenario, self._cleaned
        self._cleaned = {order for order in orders.orders if order.kind == CLEAN}
        for order in sorted(self._cleaned - cleaned):
            given_at = now - max(self._runtime.site_time(scenario, now) - order.time, 0.0)
            for zone in (zone for zone in scenario.zones if zone.name == order.zone):
                inside = zone_cells(zone, self._site.grid).ravel()[self._site.cells]
                self.field.set_levels(inside & (self.field.swept_at <= given_at), 0.0, given_at)

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        self._gaps.on_beacon(beacon, now)
        self._tracker.on_beacon(beacon, now)

    def on_excerpt(self, excerpt: Excerpt) -> None:
        for beacons, offset in self._gaps.close_with(excerpt):
            self._tracker.catch_up(beacons, offset)

    def mark_dirty(self, x: float, y: float, radius: float, now: float) -> float:
        return self._tracker.mark_dirty(x, y, radius, now)

    def maintain(self, now: float) -> list[Span]:
        """Call this every second or sooner. Returns the missed beacons to ask for."""
        is_idle = self._saving is None or self._saving.done()
        if self._runtime.checkpoints.are_kept and is_idle and self._saves.is_due(now):
            self.save(now)
        return self._gaps.wanted(now) if self._asks.is_due(now) else []

    def save(self, now: float) -> None:
        if self._runtime.checkpoints.are_kept:
            state = self.field, now, self._runtime.timestamp(now), self._gaps.heard()
            self._saving = self._runtime.write(functools.partial(self._store.save, *state))

    def _open_store(self) -> FieldStore:
        names, checkpoints = ("field.npz", "field_changes.npz"), self._runtime.checkpoints
        files = (checkpoints.open(name, FORMAT_VERSION, holds_cells=True) for name in names)
        return FieldStore(self._site, *files)
