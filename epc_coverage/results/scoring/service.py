"""The proof of service: for each local day and zone, whether it was served as then asked."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from epc_coverage.arrays import Ints, Mask
from epc_coverage.results.recording.inheritance import Inheritance
from epc_coverage.results.rule_history import RuleHistory
from epc_coverage.results.scoring.deadline_clock import DeadlineClock, Tallies, open_cells
from epc_coverage.results.service_table import OUTSIDE_ZONES, PASS_MARK, WHOLE_FLOOR, ServiceRow
from epc_coverage.results.zones import zone_masks
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import Beacon
from epc_coverage.scenario.hours import local_time
from epc_coverage.world.access import servable
from epc_coverage.world.job import rough_lap
from epc_coverage.world.obstruction import NO_CELLS
from epc_coverage.world.revision import earlier_cells
from epc_coverage.world.site import Site
from epc_coverage.world.zone_reach import OutOfReach, out_of_reach

# Floor without a deadline must be covered on a day that is open for so many laps, and this long.
_LAPS_FOR_ONE, _LEAST_DAY_S = 4, 3600.0
# The clock is read at least once in so many laps, but no more often than this.
_LAPS_BETWEEN, _SHORTEST_S = 0.25, 1.0
_CUT_OFF_SHARE = 0.1
_CUT_OFF = "closed zones cut it off from the robots"


@dataclass
class _ZoneDay:
    """A zone's sums, over the revisions of one day. `due` and `late` are in m² and seconds."""

    open_s: float = 0.0
    due: float = 0.0
    late: float = 0.0
    longest: float = 0.0
    visited: float | None = None
    ever_visited: float = 0.0
    is_out_of_reach: bool = False
    cause: str = ""


class ServiceRecord:
    """Keeps a field on the revision in force, and judges it. Give it the rows in order of time."""

    def __init__(
        self,
        rules: RuleHistory,
        inherited: Inheritance,
        on_revision: Callable[[Site, Ints], None] = lambda *_: None,
    ) -> None:
        """`on_revision` gets the new site, and each of its cells' place in the old one, or -1."""
        self._rules, self._on_revision, time = rules, on_revision, inherited.time
        self.stretch = rules.stretch_at(time)
        self.tracker = CoverageTracker(self.site, by_area=True)
        self.clock = DeadlineClock(self.site, time)
        inherited.fill(self.tracker.field, self.clock)
        # By zone: today's sums from earlier revisions; and in this one, its open time, and whether
        # closed zones have cut it off.
        self._zones: dict[str, _ZoneDay] = {}
        self._open_s: dict[str, float] = {}
        self._cut_off: dict[str, bool] = {}
        # Per cell, in this revision today.
        self._was_open: Mask
        self.restart()

    @property
    def site(self) -> Site:
        return self.stretch.site.opened

    def restart(self) -> None:
        """Judge only the time from here on."""
        self._finished: list[ServiceRow] = []
        # Per cell, since then or since the last edit.
        self.ever_open: Mask = np.zeros(self.site.cells.size, bool)
        self._begin_day()
        self.note_change()

    def note_change(self) -> None:
        """The rules have had an order or an edit added."""
        until = self._rules.stretch_at(self.clock.time).until
        self.stretch = self.stretch._replace(until=min(until, self.stretch.until))
        self._next_due = min(self.clock.time + self.site.derived(_interval), self.stretch.until)

    def add(self, row: Beacon) -> None:
        if row.stamp > self._next_due:
            self._catch_up(row.stamp)
        self.tracker.on_beacon(row, row.stamp)

    def settle(self, time: float) -> None:
        """As `advance`, and on to the rules that hold from then on, for saving its state."""
        self.advance(time)
        if self.clock.time >= self.stretch.until:
            self._next_stretch()

    def _catch_up(self, time: float) -> None:
        while self._next_due < time:
            self._count_until(self._next_due)
            if self.clock.time >= self.stretch.until:
                self._next_stretch()
            # No row lies in between, so a silence of any length takes one step for each stretch.
            self._next_due = min(max(self._next_due, time), self.stretch.until)

    def advance(self, time: float) -> None:
        """Right up to a time, for figures as of then."""
        self._catch_up(time)
        if time > self.clock.time:
            self._count_until(time)

    def rows(self) -> list[ServiceRow]:
        """Up to the last `advance`."""
        return [*self._finished, *self._rows_of_day()]

    def forget_before(self, time: float) -> None:
        """The days that had ended by then."""
        first = local_time(self._rules.origin + time, self.site.scenario.time_zone).date()
        self._finished = [row for row in self._finished if row.date >= first.isoformat()]

    def export(self) -> dict[str, Any]:
        """Arrays for a checkpoint."""
        clock, zones = self.clock, {k: dataclasses.astuple(day) for k, day in self._zones.items()}
        plain = self._finished, zones, self._open_s, self._cut_off
        times = clock.time, clock.due_total, clock.on_time_total, self._day_began
        return {
            "service": np.frombuffer(json.dumps(plain).encode(), np.uint8),
            "service_times": times,
            "was_open": self._was_open,
            "tallies": [*clock.tallies, *self._before],
        }

    def restore(self, saved: Any) -> None:
        """For a record that was made for the time of the checkpoint."""
        rows, zones, self._open_s, self._cut_off = json.loads(saved["service"].tobytes())
        clock, (*tallies, due, late) = self.clock, saved["tallies"]
        clock.time, clock.due_total, clock.on_time_total, self._day_began = saved[
            "service_times"
        ].tolist()
        clock.tallies, self._before = Tallies(*tallies), (due, late)
        self._was_open = saved["was_open"]
        self._finished = [ServiceRow(*row) for row in rows]
        self._zones = {name: _ZoneDay(*day) for name, day in zones.items()}

    def _count_until(self, time: float) -> None:
        stretch, seconds = self.stretch, time - self.clock.time
        self.clock.advance(time, self.tracker.field, stretch)
        if stretch.is_open and seconds > 0:
            self._was_open |= stretch.site.derived(open_cells)
            self.ever_open |= self._was_open
        for name, is_cut_off in (
            stretch.site.derived(_open_zones).items() if stretch.is_open else ()
        ):
            self._open_s[name] = self._open_s.get(name, 0.0) + seconds
            self._cut_off[name] = self._cut_off.get(name, False) or is_cut_off
        self._next_due = min(time + self.site.derived(_interval), stretch.until)

    def _next_stretch(self) -> None:
        before, stretch = self.stretch, self._rules.stretch_at(self.clock.time)
        site, is_edited = stretch.site.opened, stretch.site.opened is not self.site
        if stretch.day != before.day:
            self._finished += self._rows_of_day()
            self._begin_day()
        elif is_edited:
            self._zones = self._zones_so_far()
        if is_edited:
            sources = earlier_cells(self.site, site)
            self.tracker.apply(site)
            self.clock.apply(site, sources)
            self.ever_open = np.zeros(site.cells.size, bool)
            self._begin_revision()
            self._on_revision(site, sources)
        self.stretch = stretch
        self._next_due = min(self.clock.time + site.derived(_interval), stretch.until)

    def _begin_day(self) -> None:
        self._zones = {}
        self._day_began = self.clock.time
        self._begin_revision()

    def _begin_revision(self) -> None:
        tallies = self.clock.tallies
        tallies.longest[:] = 0
        self._before = tallies.due.copy(), tallies.late.copy()
        self._open_s = {}
        self._cut_off = {}
        self._was_open = np.zeros(tallies.due.size, bool)

    def _zones_so_far(self) -> dict[str, _ZoneDay]:
        """Of today's earlier revisions, with what this one has added."""
        site, tallies, swept_at = self.site, self.clock.tallies, self.tracker.field.swept_at
        zones = {name: dataclasses.replace(day) for name, day in self._zones.items()}
        for name, judged in site.derived(judged_cells).items():
            cells = judged[self._was_open[judged]]
            day, open_s = zones.setdefault(name, _ZoneDay()), self._open_s.get(name, 0.0)
            lost, area = out_of_reach(site).get(name), site.grid.cell**2
            if lost and lost.is_never_open:
                day.is_out_of_reach, day.cause, day.visited = True, lost.cause, 0.0
            if not open_s:
                continue
            day.open_s += open_s
            day.due += float((tallies.due - self._before[0])[cells].sum()) * area
            day.late += float((tallies.late - self._before[1])[cells].sum()) * area
            day.longest = max(day.longest, float(tallies.longest[cells].max(initial=0)))
            if whole := cells.size + (lost.area_m2 / area if lost else 0):
                day.visited = float(np.sum(swept_at[cells] > self._day_began) / whole)
                day.ever_visited = float(np.isfinite(swept_at[cells]).sum() / whole)
            day.cause = _CUT_OFF if self._cut_off[name] else day.cause
            if lost:
                _count_as_late(day, site, name, lost, open_s)
        return zones

    def _rows_of_day(self) -> list[ServiceRow]:
        if self.clock.time <= self._day_began:
            return []
        enough_s = max(_LAPS_FOR_ONE * rough_lap(self.site), _LEAST_DAY_S)
        date, zones = self.stretch.day.isoformat(), self._zones_so_far()
        return [_row(date, name, day, enough_s) for name, day in zones.items()]


def _count_as_late(day: _ZoneDay, site: Site, name: str, lost: OutOfReach, open_s: float) -> None:
    zone = next(zone for zone in site.scenario.zones if zone.name == name)
    if zone.every or site.scenario.every < math.inf:
        seconds = max(lost.area_m2, site.grid.cell**2) * open_s
        day.due, day.late = day.due + seconds, day.late + seconds
    day.is_out_of_reach, day.cause = True, lost.cause
    day.longest, day.visited = max(day.longest, open_s), day.visited or 0.0


def _row(date: str, zone: str, day: _ZoneDay, enough_s: float) -> ServiceRow:
    if day.visited is None:
        return ServiceRow(date, zone, round(day.open_s, 3), None, None, None, None)
    on_time = max(1 - day.late / day.due, 0.0) if day.due else None
    if day.is_out_of_reach or (on_time is not None and on_time < PASS_MARK):
        passed: bool | None = False
    elif on_time is not None:
        # At first nothing is late, whatever the robots do.
        passed = True if day.ever_visited >= PASS_MARK else None
    else:
        passed = day.visited >= PASS_MARK or (False if day.open_s >= enough_s else None)
    figures = round(day.open_s, 3), day.visited, on_time, round(day.longest, 3)
    return ServiceRow(date, zone, *figures, passed, day.cause if passed is False else "")


def judged_cells(site: Site) -> dict[str, Ints]:
    """By zone, its cells to cover. The rest of the floor counts if it is all, or has a deadline."""
    wanted = site.demand.importance > 0
    *masks, outside = (np.flatnonzero(mask.ravel()[site.cells]) for mask in zone_masks(site))
    zones: dict[str, Ints] = {
        zone.name: cells[wanted[cells]]
        for zone, cells in zip(site.scenario.zones, masks, strict=True)
    }
    zones |= {zone.name: NO_CELLS for zone in site.scenario.zones if zone.keepout}
    rest = outside[wanted[outside]]
    if not any(cells.size for cells in zones.values()):
        return zones | {OUTSIDE_ZONES if zones else WHOLE_FLOOR: rest}
    return zones | ({OUTSIDE_ZONES: rest} if np.isfinite(site.demand.every[rest]).any() else {})


def _open_zones(site: Site) -> dict[str, bool]:
    """Those that are open, each with whether closed ones keep the robots from it."""
    is_open = site.derived(open_cells)
    is_cut_off = is_open & ~servable(site).any(axis=0) if site.closed else ~is_open
    return {
        name: bool(is_cut_off[cells].sum() > _CUT_OFF_SHARE * cells.size)
        for name, cells in site.opened.derived(judged_cells).items()
        if name not in site.closed and (is_open[cells].any() or not cells.size)
    }


def _interval(site: Site) -> float:
    shortest = float(site.demand.every[site.demand.importance > 0].min())
    return max(min(shortest, _LAPS_BETWEEN * rough_lap(site)), _SHORTEST_S)
