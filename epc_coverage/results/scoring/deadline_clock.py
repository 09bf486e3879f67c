"""How long each cell has waited for a visit, counting only the time in which it was open."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.compiled import hot_loop
from epc_coverage.coverage.error import has_deadline
from epc_coverage.coverage.field import CoverageField
from epc_coverage.geometry.grid import SLACK
from epc_coverage.results.rule_history import Stretch
from epc_coverage.world.access import servable
from epc_coverage.world.site import Site
from epc_coverage.world.zone_cells import shut_cells


class Tallies(NamedTuple):
    """Seconds of open time, per coverable cell."""

    # Since its last visit, or since the start; and the most that this has been.
    age: Floats
    longest: Floats
    # In which it had a deadline, and in which it was past that.
    due: Floats
    late: Floats
    # In which it had been visited within its deadline. That excludes the wait for a first visit.
    on_time: Floats
    # 1 once it has had that.
    is_known: Floats


class DeadlineClock:
    """Reads a field now and then. It is exact if no deadline is shorter than the time between."""

    def __init__(self, site: Site, time: float) -> None:
        self.time, self.tallies = time, Tallies(*np.zeros((len(Tallies._fields), site.cells.size)))
        self._every = _deadlines(site)
        # In square metres and seconds, over all revisions.
        self.due_total = self.on_time_total = 0.0

    def apply(self, site: Site, sources: Ints) -> None:
        """Another revision, with each cell's place in the last one, or -1."""
        self.tallies = Tallies(*(carried(tally, sources, 0.0) for tally in self.tallies))
        self._every = _deadlines(site)

    def advance(self, time: float, field: CoverageField, stretch: Stretch) -> None:
        is_open, area = _open_in(stretch), stretch.site.grid.cell**2
        sweeps = field.first_swept_at, field.swept_at
        due, on_time = _advance(
            float(self.time), float(time), *sweeps, is_open, self._every, *self.tallies
        )
        self.time = time
        self.due_total += due * area
        self.on_time_total += on_time * area

    def share_on_time(self, field: CoverageField, stretch: Stretch) -> float | None:
        """Now, of the open cells that have a deadline. One that was never visited is late."""
        due = _open_in(stretch) & np.isfinite(self._every)
        on_time = due & (self.tallies.age < self._every - SLACK) & np.isfinite(field.swept_at)
        return np.count_nonzero(on_time) / np.count_nonzero(due) if due.any() else None


def carried(per_cell: Floats, sources: Ints, new: float) -> Floats:
    return np.where(sources >= 0, per_cell[sources], new)


def _open_in(stretch: Stretch) -> Mask:
    return stretch.site.derived(open_cells) & stretch.is_open


def open_cells(site: Site) -> Mask:
    """The strip along a closed zone that no tool reaches from outside is closed with it."""
    if not site.closed:
        return np.ones(site.cells.size, bool)
    grid, shut = site.grid, shut_cells(site.scenario.zones, site.closed, site.grid)
    away = ndimage.distance_transform_edt(~(shut & site.free)).ravel()[site.cells] * grid.cell
    is_edge = (away <= site.scenario.clearance + grid.cell) & ~servable(site).any(axis=0)
    return np.asarray(~(shut.ravel()[site.cells] | (is_edge & (shut & site.free).any())))


def _deadlines(site: Site) -> Floats:
    """A cell is late from the first step that ends past its deadline."""
    return np.where(has_deadline(site.demand), site.demand.every + site.scenario.step, np.inf)


@hot_loop
def _advance(
    last: float,
    now: float,
    first_swept_at: Floats,
    swept_at: Floats,
    is_open: Mask,
    every: Floats,
    age: Floats,
    longest: Floats,
    due: Floats,
    late: Floats,
    on_time: Floats,
    is_known: Floats,
) -> tuple[float, float]:
    all_due = all_on_time = 0.0
    for k in range(len(age)):
        was_swept = first_swept_at[k] < np.inf
        first = min(max(first_swept_at[k], last), now)
        if is_open[k]:
            waited = age[k] + first - last
            longest[k] = max(longest[k], waited)
            overdue = min(max(waited - every[k], 0.0), first - last)
            age[k] = now - min(swept_at[k], now) if was_swept else waited
            if every[k] < np.inf:
                due[k] += now - last
                late[k] += overdue
                fresh = now - last - (overdue if is_known[k] else first - last)
                on_time[k] += fresh
                all_due += now - last
                all_on_time += fresh
        elif was_swept:
            age[k] = 0.0
        first_swept_at[k], is_known[k] = np.inf, swept_at[k] > -np.inf
    return all_due, all_on_time
