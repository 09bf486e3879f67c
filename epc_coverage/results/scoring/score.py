"""Scores a run from the robots' poses alone."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Mask
from epc_coverage.coverage.error import efficiency, has_deadline, is_on_time, squared_lack
from epc_coverage.results.recording.inheritance import NOTHING, Inheritance
from epc_coverage.results.scoring.odometer import Odometer
from epc_coverage.robot.coverage.tracker import CoverageTracker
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
    ) -> None:
        self._site, self.start, self.end = site, shift_start or inherited.time, end
        self.duration = end - self.start
        self._map = CoverageTracker(site, by_area=True)
        self.field = self._map.field
        inherited.fill(self.field)
        self._step = site.scenario.step
        first, last = round(self.start / self._step), round(end / self._step)
        half = (first + last + 1) // 2
        halves = (np.linspace(*ends, _SAMPLES_PER_HALF) for ends in ((first, half), (half, last)))
        self._ticks_due = np.unique(np.concatenate(list(halves)).astype(int))[::-1].tolist()
        self._first_scored = half if shift_start is None else first
        self.scored_from = self._first_scored * self._step
        self._wanted = site.demand.importance > 0
        self._has_deadline = has_deadline(site.demand)
        # Per cell, summed over the scored samples.
        self._error_sum, self._on_time_sum = np.zeros((2, site.cells.size))
        self._scored_samples = 0
        self._weights = site.demand.importance / site.demand.importance.sum()
        self._odometer = Odometer(site)
        # Each robot's last beacon.
        self.latest = self._odometer.latest
        self._waited_before: Floats | float = 0.0
        self._has_begun = False
        # A later beacon finds something to be done first.
        self._next_due = self.start + SAME_TIME
        self.history: list[Sample] = []

    def add(self, beacon: Beacon) -> None:
        time = beacon.stamp
        if time > self._next_due:
            self._catch_up(time)
        self._map.on_beacon(beacon, time)
        self._odometer.add(beacon)

    def finish(self) -> None:
        self._catch_up(math.inf)

    def distance(self, robot: int) -> float:
        return self._odometer.driven[robot]

    def straight_share(self) -> float | None:
        return self._odometer.straight_share()

    def final_levels(self) -> Floats:
        return self.field.levels(self.end)

    def cell_errors(self) -> Floats:
        return self._error_sum / self._scored_samples

    def cell_lateness(self) -> Floats:
        """The share of the scored time that each was overdue."""
        return np.where(self._has_deadline, 1 - self._on_time_sum / self._scored_samples, 0.0)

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
        due = wanted & self._has_deadline
        if not wanted.any():
            return dict.fromkeys(_FIGURES)
        error = np.average(self._error_sum[wanted], weights=self._site.demand.importance[wanted])
        gaps = self.longest_gaps()[wanted]
        return {
            "error": float(error) / self._scored_samples,
            "visited": float(self.visited()[wanted].mean()),
            "on_time": float(self._on_time_sum[due].mean()) / self._scored_samples
            if due.any()
            else None,
            "longest_gap_s": round(float(gaps.max()), 6),
            "gap_p99_s": round(float(np.quantile(gaps, 0.99, method="inverted_cdf")), 6),
            "mean_wait_s": round(float(self.mean_waits()[wanted].mean()), 6),
        }

    def efficiency(self) -> float | None:
        return efficiency(self._site, self.figures()["error"])

    def _catch_up(self, time: float) -> None:
        if not self._has_begun:
            self._has_begun, self._waited_before = True, self.field.waited_until(self.start)
            self._odometer.reset()
            self.field.longest_wait[:] = 0
        due = self._ticks_due
        while due and time > (due[-1] + 0.5) * self._step:
            self._sample(due.pop())
        self._next_due = (due[-1] + 0.5) * self._step if due else math.inf

    def _sample(self, tick: int) -> None:
        time, field, demand = tick * self._step, self.field, self._site.demand
        errors = squared_lack(demand, field.levels(time))
        scored, share_on_time = tick >= self._first_scored, None
        if self._has_deadline.any():
            on_time = self._has_deadline & is_on_time(demand, field.swept_at, time)
            share_on_time = _share(on_time, self._has_deadline)
            self._on_time_sum += on_time & scored
        if scored:
            self._error_sum += errors
            self._scored_samples += 1
        visited = _share(self.visited(), self._wanted)
        self.history.append(
            Sample(round(time, 9), float(errors @ self._weights), visited, share_on_time)
        )


def _share(cells: Mask, among: Mask) -> float:
    return float(np.count_nonzero(cells & among) / np.count_nonzero(among))
