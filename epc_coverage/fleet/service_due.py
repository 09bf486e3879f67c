"""When each zone of a running fleet was last served, and when it is due."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.coverage.error import has_deadline
from epc_coverage.coverage.field import CoverageField
from epc_coverage.results.rule_history import GivenOrder, RuleHistory
from epc_coverage.results.scoring.deadline_clock import open_cells
from epc_coverage.results.scoring.service import judged_cells
from epc_coverage.results.service_table import PASS_MARK
from epc_coverage.world.opening_hours import WEEK_S
from epc_coverage.world.site import Site

# Open time from longer ago than this is not counted.
_LONGEST_LOOK_BACK_S = 5 * WEEK_S


class ZoneService(NamedTuple):
    """A zone goes by all but its worst cells, as the proof of service does. None is not known."""

    name: str
    # The share of its cells that have ever been covered, and the seconds since nearly all were.
    visited: float | None = None
    served_ago_s: float | None = None
    # Its shortest deadline, the open time until it is missed, and the share that has missed it.
    every_s: float | None = None
    due_in_s: float | None = None
    overdue: float | None = None


class ServiceDue:
    """Counts the open time that each cell has waited. Times are seconds since 1970."""

    def __init__(self, site: Site, since: float, orders: Iterable[GivenOrder] = ()) -> None:
        """Floor that has never been covered has waited `since` then."""
        self._site, self._since = site.opened, since
        self.rules = RuleHistory(site, 0.0, orders)
        self._time = -math.inf
        self._visited_at = np.full(site.cells.size, -np.inf)
        self._waited = np.zeros(site.cells.size)
        self._every = np.where(has_deadline(site.demand), site.demand.every, np.inf)
        # The cells that an operator has marked, and that have not been covered since.
        self.is_dirty: Mask = np.zeros(site.cells.size, bool)

    @property
    def deadline_used(self) -> Floats:
        """Per cell, as a share. Above 1 it is overdue."""
        return np.asarray(self._waited / self._every)

    def update(self, field: CoverageField, now: float, time: float) -> None:
        """`now` is `time` by the field's clock."""
        levels, ages = field.export(now)
        self.is_dirty = (levels == 0) & np.isfinite(ages)
        np.copyto(self._visited_at, time - ages, where=levels > 0)
        waits_from = np.where(np.isfinite(self._visited_at), self._visited_at, self._since)
        self._waited[waits_from > self._time] = 0
        first = max(self._time, float(waits_from.min()), time - _LONGEST_LOOK_BACK_S)
        for start, stretch in self.rules.stretches(first, time):
            if stretch.is_open:
                seconds = min(stretch.until, time) - waits_from.clip(start)
                self._waited += seconds.clip(0) * stretch.site.derived(open_cells)
        self._time = time

    def zones(self) -> list[ZoneService]:
        """As of the last update. Keep-outs are left out."""
        keepouts = {zone.name for zone in self._site.scenario.zones if zone.keepout}
        judged = self._site.derived(judged_cells)
        return [self._zone(name, cells) for name, cells in judged.items() if name not in keepouts]

    def _zone(self, name: str, cells: Ints) -> ZoneService:
        if not cells.size:
            return ZoneService(name)
        ages = self._time - self._visited_at[cells]
        age, visited = _nearly_greatest(ages), round(float(np.isfinite(ages).mean()), 3)
        zone = ZoneService(name, visited, round(age) if age < math.inf else None)
        if not (timed := cells[np.isfinite(self._every[cells])]).size:
            return zone
        late = self._waited[timed] - self._every[timed]
        return zone._replace(
            every_s=float(self._every[timed].min()),
            due_in_s=round(-_nearly_greatest(late)),
            overdue=round(float((late > 0).mean()), 3),
        )


def _nearly_greatest(values: Floats) -> float:
    place = math.ceil(PASS_MARK * values.size) - 1
    return float(np.partition(values, place)[place])
