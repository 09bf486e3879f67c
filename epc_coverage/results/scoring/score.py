"""Scores a run from the robots' poses alone."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.coverage.error import efficiency, squared_lack
from epc_coverage.coverage.field import CoverageField
from epc_coverage.results.recording.inheritance import NOTHING, Inheritance
from epc_coverage.results.rule_history import RuleHistory
from epc_coverage.results.scoring.deadline_clock import carried
from epc_coverage.results.scoring.odometer import Odometer
from epc_coverage.results.scoring.service import ServiceRecord
from epc_coverage.robot.messages import Beacon
from epc_coverage.world.site import Site

_SAMPLES_PER_HALF = 100
SAME_TIME = 1e-7
_FIGURES = "error", "visited", "on_time", "longest_gap_s", "gap_p99_s", "mean_wait_s"


class Sample(NamedTuple):
    """The whole floor's figures at one time."""

    time: float
    error: float
    visited: float
    on_time: float | None


class Score:
    """The figures of a run of a known length.

    Give it the beacons in order of time, up to `end`, then call `finish`.

    Without a `shift_start`, error and lateness are means over the second half. With one, every
    figure is of the time since, and earlier beacons only set the field that the shift inherits.
    A run whose first days are deleted starts when and as `inherited` says.
    """

    def __init__(
        self,
        site: Site,
        end: float,
        shift_start: float | None = None,
        inherited: Inheritance = NOTHING,
        rules: RuleHistory | None = None,
    ) -> None:
        """`site` is the one at the `end`. Without `rules`, the run is a simulation of it."""
        self.start, self.end = shift_start or inherited.time, end
        self.duration, self.rules = end - self.start, rules or RuleHistory.of_simulation(site)
        self.service = ServiceRecord(self.rules, inherited, self._on_revision)
        self._step = site.scenario.step
        first, last = round(self.start / self._step), round(end / self._step)
        half = (first + last + 1) // 2
        halves = (np.linspace(*ends, _SAMPLES_PER_HALF) for ends in ((first, half), (half, last)))
        self._ticks_due = np.unique(np.concatenate(list(halves)).astype(int))[::-1].tolist()
        self._first_scored = half if shift_start is None else first
        self.scored_from = self._first_scored * self._step
        self._take(self.service.site)
        # Per cell, summed over the scored samples; and how many of those it has had.
        self._error_sum: Floats = np.zeros(self.site.cells.size)
        self._error_count: Floats = self._error_sum.copy()
        self._errors: list[float] = []
        # The clock's tallies when the scored time began.
        self._due_before: Floats = np.zeros(self.site.cells.size)
        self._on_time_before: Floats = self._due_before
        self._totals_before: tuple[float, float] | None = None
        self._was_edited = False
        self._odometer = Odometer(site)
        # Each robot's last beacon.
        self.latest = self._odometer.latest
        self._waited_before: Floats = np.zeros(self.site.cells.size)
        self._has_begun = False
        # A later beacon finds something to be done first.
        self._next_due = self.start + SAME_TIME
        self.history: list[Sample] = []

    def add(self, beacon: Beacon) -> None:
        time = beacon.stamp
        if time > self._next_due:
            self._catch_up(time)
        self.service.add(beacon)
        self._odometer.add(beacon)

    def finish(self) -> None:
        self._catch_up(math.inf)
        self.service.advance(self.end)

    @property
    def field(self) -> CoverageField:
        """Of `site`, which is the revision in force."""
        return self.service.tracker.field

    def distance(self, robot: int) -> float:
        return self._odometer.driven[robot]

    def straight_share(self) -> float | None:
        return self._odometer.straight_share()

    def final_levels(self) -> Floats:
        return self.field.levels(self.end)

    def cell_errors(self) -> Floats:
        return self._error_sum / np.maximum(self._error_count, 1)

    def cell_lateness(self) -> Floats:
        """The share of the scored time that each was overdue."""
        due, on_time = self._deadline_seconds()
        return np.asarray((due - on_time) / np.maximum(due, SAME_TIME))

    def longest_gaps(self) -> Floats:
        """Per cell, the longest that it had gone unvisited, at any moment from start to end."""
        field = self.field
        return np.asarray(np.maximum(field.longest_wait, self.end - field.swept_at.clip(0)))

    def mean_waits(self) -> Floats:
        """Per cell, the mean from start to end of the time since its last visit."""
        return (self.field.waited_until(self.end) - self._waited_before) / self.duration

    def visited(self) -> Mask:
        return self.field.swept_at > self.start + SAME_TIME

    def figures(self, cells: Mask | None = None) -> dict[str, Any]:
        """Of some coverable cells, or of all. A figure is None where no cell counts for it."""
        wanted = self._wanted if cells is None else self._wanted & cells
        if not wanted.any():
            return dict.fromkeys(_FIGURES)
        if cells is None:
            # Cells that an edit has taken away count for their time.
            clock, before = self.service.clock, self._totals_before or (0.0, 0.0)
            error = np.mean(self._errors)
            due, on_time = clock.due_total - before[0], clock.on_time_total - before[1]
        else:
            error = np.average(
                self.cell_errors()[wanted], weights=self.site.demand.importance[wanted]
            )
            due, on_time = (float(seconds[wanted].sum()) for seconds in self._deadline_seconds())
        gaps = self.longest_gaps()[wanted]
        return {
            "error": float(error),
            "visited": float(self.visited()[wanted].mean()),
            "on_time": min(round(on_time / due, 12), 1.0) if due > 0 else None,
            "longest_gap_s": round(float(gaps.max()), 6),
            "gap_p99_s": round(float(np.quantile(gaps, 0.99, method="inverted_cdf")), 6),
            "mean_wait_s": round(float(self.mean_waits()[wanted].mean()), 6),
        }

    def efficiency(self) -> float | None:
        """None across an edit, since no one demand then explains the error."""
        return None if self._was_edited else efficiency(self.site, float(np.mean(self._errors)))

    def _deadline_seconds(self) -> tuple[Floats, Floats]:
        """Per cell, of the scored time in which it was open: with a deadline, and within it."""
        tallies = self.service.clock.tallies
        return tallies.due - self._due_before, tallies.on_time - self._on_time_before

    def _take(self, site: Site) -> None:
        self.site, self._wanted = site, site.demand.importance > 0
        self._weights = site.demand.importance / site.demand.importance.sum()

    def _on_revision(self, site: Site, sources: Ints) -> None:
        self._was_edited |= self._has_begun and not np.array_equal(
            site.demand.workload, self.site.demand.workload
        )
        self._take(site)
        (
            self._error_sum,
            self._error_count,
            self._due_before,
            self._on_time_before,
            self._waited_before,
        ) = (
            carried(per_cell, sources, 0.0)
            for per_cell in (
                self._error_sum,
                self._error_count,
                self._due_before,
                self._on_time_before,
                self._waited_before,
            )
        )

    def _catch_up(self, time: float) -> None:
        if not self._has_begun:
            self.service.settle(self.start)
            self.service.restart()
            self._has_begun, self._waited_before = True, self.field.waited_until(self.start)
            self._odometer.reset()
            self.field.longest_wait[:] = 0
        due = self._ticks_due
        while due and time > (due[-1] + 0.5) * self._step:
            self._sample(due.pop())
        self._next_due = (due[-1] + 0.5) * self._step if due else math.inf

    def _sample(self, tick: int) -> None:
        time, service = tick * self._step, self.service
        service.advance(min(time, self.end))
        errors, clock = squared_lack(self.site.demand, self.field.levels(time)), service.clock
        share_on_time = clock.share_on_time(self.field, service.stretch)
        if tick >= self._first_scored:
            self._error_sum += errors
            self._error_count += 1
            self._errors.append(float(errors @ self._weights))
        if tick >= self._first_scored and self._totals_before is None:
            self._totals_before = clock.due_total, clock.on_time_total
            self._due_before = clock.tallies.due.copy()
            self._on_time_before = clock.tallies.on_time.copy()
        visited = _share(self.visited(), self._wanted)
        self.history.append(
            Sample(round(time, 9), float(errors @ self._weights), visited, share_on_time)
        )


def _share(cells: Mask, among: Mask) -> float:
    return float(np.count_nonzero(cells & among) / np.count_nonzero(among))
