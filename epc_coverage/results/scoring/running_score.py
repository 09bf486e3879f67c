"""The whole floor's figures for a run without end, in constant memory, and their checkpoint."""

from __future__ import annotations

import contextlib
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from epc_coverage.atomic import replacing
from epc_coverage.coverage.error import efficiency, has_deadline, is_on_time, squared_lack
from epc_coverage.results.scoring.odometer import Odometer
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import Beacon
from epc_coverage.world.site import Site

# Version 1 went by cell centres, so its rows are scored again.
_CHECKPOINT_VERSION = 2
_MOST_SAMPLES = 800


class RunningScore:
    """The figures of a run that has no end.

    Give it the rows in order of time.
    """

    def __init__(self, site: Site) -> None:
        self._site, self._map = site, CoverageTracker(site, by_area=True)
        self._wanted = site.demand.importance > 0
        self._has_deadline = has_deadline(site.demand)
        # Error and the share on time at every multiple of the interval, which doubles as needed.
        self._samples: list[tuple[float, float]] = []
        self._interval = 1.0
        self._odometer = Odometer(site)
        self.time = 0.0

    def add(self, row: Beacon) -> None:
        while row.stamp > _MOST_SAMPLES * self._interval:
            self._samples, self._interval = self._samples[::2], 2 * self._interval
        while (due := len(self._samples) * self._interval) < row.stamp:
            self._samples.append(self._sample(due))
        self._map.on_beacon(row, row.stamp)
        self._odometer.add(row)
        self.time = row.stamp

    def figures(self) -> dict[str, Any]:
        late = [*self._samples[(len(self._samples) + 1) // 2 :], self._sample(self.time)]
        error, on_time = map(float, np.mean(late, axis=0))
        field = self._map.field
        visited, waited = np.isfinite(field.swept_at), field.waited_until(self.time)
        return {
            "duration_s": self.time,
            "error": error,
            "visited": float(visited[self._wanted].mean()),
            "visited_of_free": float(visited.sum() / self._site.free.sum()),
            "on_time": on_time if self._has_deadline.any() else None,
            "efficiency": efficiency(self._site, error),
            "mean_wait_s": float(waited[self._wanted].mean()) / self.time if self.time else 0.0,
            "straight_share": self._odometer.straight_share(),
        }

    def save(self, path: Path) -> None:
        field = self._map.field
        with replacing(path) as unfinished, unfinished.open("wb") as file:
            np.savez(
                file,
                head=[_CHECKPOINT_VERSION, self._site.fingerprint, self.time, self._interval],
                samples=np.reshape(self._samples, (-1, 2)),
                # Read before any sweep, a level is as its last sweep left it.
                field=[field.levels(0.0), field.swept_at, field.waited],
                metres=[self._odometer.straight, *self._odometer.driven],
            )

    def restore(self, path: Path, until: float) -> None:
        """The rows hold all that it does, so one that does not fit them is passed over."""
        faults = OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile
        with contextlib.suppress(*faults), np.load(path, allow_pickle=False) as saved:
            version, fingerprint, time, interval = saved["head"].tolist()
            samples, (levels, swept_at, waited) = saved["samples"].tolist(), saved["field"]
            straight, *driven = saved["metres"].tolist()
            ours = (version, fingerprint) == (_CHECKPOINT_VERSION, self._site.fingerprint)
            if ours and time <= until and interval >= 1:
                self._map.field.set_levels(np.arange(self._site.cells.size), levels, swept_at)
                self._map.field.waited[:] = waited
                self._odometer.straight, self._odometer.driven = straight, driven
                self._samples, self._interval, self.time = samples, interval, time

    def _sample(self, time: float) -> tuple[float, float]:
        field, demand = self._map.field, self._site.demand
        error = np.average(squared_lack(demand, field.levels(time)), weights=demand.importance)
        if not self._has_deadline.any():
            return float(error), 0.0
        on_time = is_on_time(demand, field.swept_at, time)
        return float(error), float(on_time[self._has_deadline].mean())
