"""Scores a run from the robots' poses alone."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Mask, Points
from epc_coverage.coverage.error import least_sweep_rate, squared_lack
from epc_coverage.report.trail import Trail
from epc_coverage.robot.coverage_map import CoverageMap
from epc_coverage.robot.messages import Beacon
from epc_coverage.world.site import Site

_SAMPLES_PER_HALF = 100


class Sample(NamedTuple):
    time: float
    error: float
    visited: float
    on_time: float | None


class Score:
    """Give it the beacons in order of time, then call `finish`."""

    def __init__(self, site: Site, duration: float) -> None:
        self._site, self.duration = site, duration
        self._map = CoverageMap(site)
        self._step = site.scenario.step
        last = round(duration / self._step)
        self._half = (last + 1) // 2
        halves = (
            np.linspace(*ends, _SAMPLES_PER_HALF) for ends in ((0, self._half), (self._half, last))
        )
        self._ticks_due = np.unique(np.concatenate(list(halves)).astype(int))[::-1].tolist()
        self._wanted = site.demand.importance > 0
        self._has_deadline = self._wanted & np.isfinite(site.demand.every)
        # Per cell, summed over the samples of the second half.
        self._error_sum, self._on_time_sum = np.zeros((2, site.cells.size))
        self._late_samples = 0
        self._weights = site.demand.importance / site.demand.importance.sum()
        self._trails = [Trail(site) for _ in site.scenario.robots]
        self.history: list[Sample] = []

    def add(self, beacon: Beacon) -> None:
        while self._ticks_due and beacon.stamp > (self._ticks_due[-1] + 0.5) * self._step:
            self._sample(self._ticks_due.pop())
        self._map.on_beacon(beacon, beacon.stamp)
        self._trails[beacon.robot].add(beacon)

    def finish(self) -> None:
        while self._ticks_due:
            self._sample(self._ticks_due.pop())

    def path(self, robot: int) -> Points:
        """Its latest part."""
        return self._trails[robot].path()

    def distance(self, robot: int) -> float:
        return self._trails[robot].distance()

    def final_levels(self) -> Floats:
        return self._map.field.levels(self.duration)

    def figures(self, cells: Mask | None = None) -> dict[str, Any]:
        """Of some coverable cells, or of all. A figure is None where no cell counts for it."""
        wanted = self._wanted if cells is None else self._wanted & cells
        due = wanted & self._has_deadline
        if not wanted.any():
            return dict.fromkeys(("error", "visited", "on_time"))
        error = np.average(self._error_sum[wanted], weights=self._site.demand.importance[wanted])
        return {
            "error": float(error) / self._late_samples,
            "visited": float(np.isfinite(self._map.field.swept_at[wanted]).mean()),
            "on_time": float(self._on_time_sum[due].mean()) / self._late_samples
            if due.any()
            else None,
        }

    def efficiency(self) -> float | None:
        scenario = self._site.scenario
        if scenario.gain != "pointwise":
            return None
        return least_sweep_rate(self._site, self.figures()["error"]) / scenario.sweep_rate

    def _sample(self, tick: int) -> None:
        time, field, demand = tick * self._step, self._map.field, self._site.demand
        errors = squared_lack(demand, field.levels(time))
        late_half, share_on_time = tick >= self._half, None
        if self._has_deadline.any():
            on_time = self._has_deadline & (time - field.swept_at <= demand.every + 1e-9)
            share_on_time = _share(on_time, self._has_deadline)
            self._on_time_sum += on_time & late_half
        if late_half:
            self._error_sum += errors
            self._late_samples += 1
        visited = _share(field.swept_at > -np.inf, self._wanted)
        self.history.append(
            Sample(round(time, 9), float(errors @ self._weights), visited, share_on_time)
        )


def _share(cells: Mask, among: Mask) -> float:
    return float(np.count_nonzero(cells & among) / np.count_nonzero(among))
