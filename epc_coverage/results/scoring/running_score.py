"""The whole floor's figures for a run without end, in constant memory, and their checkpoint."""

from __future__ import annotations

import contextlib
import math
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from epc_coverage.atomic import replacing
from epc_coverage.coverage.error import efficiency, has_deadline, is_on_time, squared_lack
from epc_coverage.results.recording.inheritance import NOTHING, Inheritance
from epc_coverage.results.scoring.odometer import Odometer
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import Beacon
from epc_coverage.world.site import Site

# The rows of an earlier version are scored again.
_CHECKPOINT_VERSION = 3
_MOST_SAMPLES = 800


class _Sample(NamedTuple):
    time: float
    error: float
    on_time: float
    # Totals so far: the mean cell's integral of its wait, and the fleet's metres.
    waited: float
    straight: float
    driven: float


class RunningScore:
    """The figures of a run that has no end.

    Give it the rows in order of time.
    """

    def __init__(self, site: Site, inherited: Inheritance = NOTHING) -> None:
        self._site, self._map = site, CoverageTracker(site, by_area=True)
        self._wanted = site.demand.importance > 0
        self._has_deadline = has_deadline(site.demand)
        inherited.fill(self._map.field)
        # At the start, and then at every multiple of the interval, which doubles as needed.
        self._samples: list[_Sample] = []
        self._interval = 1.0
        self._odometer = Odometer(site)
        self._start = self.time = inherited.time

    def add(self, row: Beacon) -> None:
        while row.stamp - self._start > _MOST_SAMPLES * self._interval:
            self._interval *= 2
            self._samples[1:] = [one for one in self._samples[1:] if not one.time % self._interval]
        while (due := self._next_due()) < row.stamp:
            self._samples.append(self._sample(due))
        self._map.on_beacon(row, row.stamp)
        self._odometer.add(row)
        self.time = row.stamp

    def forget_before(self, start: float) -> None:
        """The figures are of the time since. Totals count from the last sample before it."""
        if start > self._start:
            self._start = start
            del self._samples[: max(sum(one.time <= start for one in self._samples) - 1, 0)]
            # `add` widens it again, as far as the shorter span needs.
            while self._interval > max(2 * (self.time - start) / _MOST_SAMPLES, 1):
                self._interval /= 2

    def figures(self) -> dict[str, Any]:
        now = self._sample(self.time)
        late = [*self._samples[(len(self._samples) + 1) // 2 :], now]
        mean = _Sample(*np.mean(late, axis=0).tolist())
        since = _Sample(*np.subtract(now, (self._samples or [now])[0]).tolist())
        error, on_time = mean.error, mean.on_time
        visited = self._map.field.swept_at >= self._start
        return {
            "duration_s": self.time - self._start,
            "error": error,
            "visited": float(visited[self._wanted].mean()),
            "visited_of_free": float(visited.sum() / self._site.free.sum()),
            "on_time": on_time if self._has_deadline.any() else None,
            "efficiency": efficiency(self._site, error),
            "mean_wait_s": since.waited / since.time if since.time else 0.0,
            "straight_share": min(since.straight / since.driven, 1.0) if since.driven else None,
        }

    def save(self, path: Path) -> None:
        field = self._map.field
        with replacing(path) as unfinished, unfinished.open("wb") as file:
            np.savez(
                file,
                head=[_CHECKPOINT_VERSION, self._site.fingerprint, self.time, self._interval],
                samples=np.reshape(self._samples, (-1, len(_Sample._fields))),
                # Read before any sweep, a level is as its last sweep left it.
                field=[field.levels(0.0), field.swept_at, field.waited],
                metres=[self._odometer.straight, *self._odometer.driven],
            )

    def restore(self, path: Path, until: float) -> None:
        """The rows hold all that it does, so one that does not fit them is passed over."""
        faults = OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile
        with contextlib.suppress(*faults), np.load(path, allow_pickle=False) as saved:
            version, fingerprint, time, interval = saved["head"].tolist()
            samples = [_Sample(*row) for row in saved["samples"].tolist()]
            levels, swept_at, waited = saved["field"]
            straight, *driven = saved["metres"].tolist()
            ours = (version, fingerprint) == (_CHECKPOINT_VERSION, self._site.fingerprint)
            if ours and time <= until and interval >= 1:
                self._map.field.set_levels(np.arange(self._site.cells.size), levels, swept_at)
                self._map.field.waited[:] = waited
                self._odometer.straight, self._odometer.driven = straight, driven
                self._samples, self._interval, self.time = samples, interval, time

    def _next_due(self) -> float:
        if not self._samples:
            return self._start
        # After the interval has shrunk, some multiples lie in the past.
        last = max(self._samples[-1].time, math.nextafter(self.time, 0))
        return (last // self._interval + 1) * self._interval

    def _sample(self, time: float) -> _Sample:
        field, demand = self._map.field, self._site.demand
        error = np.average(squared_lack(demand, field.levels(time)), weights=demand.importance)
        on_time = is_on_time(demand, field.swept_at, time)[self._has_deadline]
        share = float(on_time.mean()) if on_time.size else 0.0
        waited = float(field.waited_until(time)[self._wanted].mean())
        metres = self._odometer.straight, sum(self._odometer.driven)
        return _Sample(time, float(error), share, waited, *metres)
