"""The whole floor's figures for a run without end, in constant memory, and their checkpoint."""

from __future__ import annotations

import contextlib
import math
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from epc_coverage.atomic import replacing
from epc_coverage.coverage.error import efficiency, squared_lack
from epc_coverage.geometry.grid import SLACK
from epc_coverage.results.recording.inheritance import NOTHING, Inheritance
from epc_coverage.results.rule_history import RuleHistory
from epc_coverage.results.scoring.odometer import Odometer
from epc_coverage.results.scoring.service import ServiceRecord
from epc_coverage.robot.messages import Beacon

# The rows of an earlier version are scored again.
_CHECKPOINT_VERSION = 4
_MOST_SAMPLES = 800


class _Sample(NamedTuple):
    time: float
    error: float
    # Totals so far: the floor and time with a deadline and within it, the mean cell's integral of
    # its wait, and the fleet's metres.
    due: float
    on_time: float
    waited: float
    straight: float
    driven: float


class RunningScore:
    """The figures of a run that has no end.

    Give it the rows in order of time.
    """

    def __init__(self, rules: RuleHistory, inherited: Inheritance = NOTHING) -> None:
        self._rules, self.service = rules, ServiceRecord(rules, inherited)
        # At the start, and then at every multiple of the interval, which doubles as needed.
        self._samples: list[_Sample] = []
        self._interval = 1.0
        self._odometer = Odometer(self.service.site)
        self._start = self.time = inherited.time

    def add(self, row: Beacon) -> None:
        self.advance(row.stamp)
        self.service.add(row)
        self._odometer.add(row)

    def advance(self, time: float) -> None:
        """No row is still to come from before then."""
        while time - self._start > _MOST_SAMPLES * self._interval:
            self._interval *= 2
            self._samples[1:] = [one for one in self._samples[1:] if not one.time % self._interval]
        while (due := self._next_due()) < time:
            self._samples.append(self._sample(due))
        self.time = time

    def forget_before(self, start: float) -> None:
        """The figures are of the time since. Totals count from the last sample before it."""
        if start > self._start:
            self._start = start
            self.service.forget_before(start)
            del self._samples[: max(sum(one.time <= start for one in self._samples) - 1, 0)]
            # `add` widens it again, as far as the shorter span needs.
            while self._interval > max(2 * (self.time - start) / _MOST_SAMPLES, 1):
                self._interval /= 2

    def figures(self) -> dict[str, Any]:
        now = self._sample(self.time)
        samples, site = [*self._samples, now], self.service.site
        since = _Sample(*np.subtract(now, samples[0]).tolist())
        # Samples lie closer where the interval has shrunk.
        times, errors = np.array([sample[:2] for sample in samples]).T
        spans = np.diff(times) + SLACK
        error = (
            float(np.average(errors[1:] + errors[:-1], weights=spans) / 2)
            if self._samples
            else now.error
        )
        visited = self.service.tracker.field.swept_at >= self._start
        was_edited = any(edit.time > self._start for edit in self._rules.edits)
        return {
            "duration_s": self.time - self._start,
            "error": error,
            "visited": float(visited[site.demand.importance > 0].mean()),
            "visited_of_free": float(visited.sum() / site.free.sum()),
            "on_time": min(since.on_time / since.due, 1.0) if since.due > 0 else None,
            "efficiency": None if was_edited else efficiency(site, error),
            "mean_wait_s": since.waited / since.time if since.time else 0.0,
            "straight_share": min(since.straight / since.driven, 1.0) if since.driven else None,
        }

    def save(self, path: Path) -> None:
        self.service.settle(self.time)
        field, site = self.service.tracker.field, self.service.site
        with replacing(path) as unfinished, unfinished.open("wb") as file:
            np.savez(
                file,
                head=[_CHECKPOINT_VERSION, site.fingerprint, self.time, self._interval],
                **self.service.export(),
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
            ours = (version, fingerprint) == (
                _CHECKPOINT_VERSION,
                self._rules.site_at(time).fingerprint,
            )
            if ours and time <= until and interval >= 1:
                service = ServiceRecord(self._rules, replace(NOTHING, time=time))
                service.restore(saved)
                service.tracker.field.set_levels(
                    np.arange(service.site.cells.size), levels, swept_at
                )
                service.tracker.field.waited[:] = waited
                self.service = service
                self._odometer.straight, self._odometer.driven = straight, driven
                self._samples, self._interval, self.time = samples, interval, time

    def _next_due(self) -> float:
        if not self._samples:
            return self._start
        # After the interval has shrunk, some multiples lie in the past.
        last = max(self._samples[-1].time, math.nextafter(self.time, 0))
        return (last // self._interval + 1) * self._interval

    def _sample(self, time: float) -> _Sample:
        self.service.advance(time)
        field = self.service.tracker.field
        demand = self.service.site.demand
        clock = self.service.clock
        error = np.average(squared_lack(demand, field.levels(time)), weights=demand.importance)
        waited = float(field.waited_until(time)[demand.importance > 0].mean())
        metres = self._odometer.straight, sum(self._odometer.driven)
        return _Sample(time, float(error), clock.due_total, clock.on_time_total, waited, *metres)
