"""Covers a floor, and measures the field as the paper does."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Ints
from epc_coverage.coverage.error import squared_lack
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import Beacon
from epc_coverage.sim.fleet import Fleet
from epc_coverage.sim.run import simulate
from epc_coverage.world.site import Site

SAMPLE_STEPS = 10
NEARLY_ALL = 0.95
# A cell that is swept again within this time is still on the same visit.
_SAME_VISIT_S = 5.0


class FieldSample(NamedTuple):
    """Means and standard deviations are over the coverable cells."""

    step: int
    # The paper's eq. 62 as it must be meant: importance × (1 - level / target)².
    error: float
    error_deviation: float
    # As shares of the mean target.
    level: float
    level_deviation: float
    visited: float


@dataclass(frozen=True)
class Coverage:
    """The measurements of one covering trial."""

    samples: list[FieldSample]
    # Mean visits to the most important third of the floor by the time that nearly all of the least
    # important third has had one, or by the end.
    head_start: float
    # Per coverable cell.
    visits: Ints


class FieldMeter:
    """Measures a run's field as the paper does.

    Give it every step's beacons, and take a sample every `SAMPLE_STEPS`.
    """

    def __init__(self, site: Site) -> None:
        self._demand, self._map = site.demand, CoverageTracker(site, by_area=True)
        self._samples: list[FieldSample] = []
        self._visits = np.zeros(site.cells.size, int)
        self._swept_at: Floats = self._map.field.swept_at.copy()
        self._least, _, self._most = np.array_split(
            np.argsort(site.demand.importance, kind="stable"), 3
        )
        self._head_start, self._rest_is_covered = 0.0, False

    def add(self, beacons: list[Beacon]) -> None:
        for beacon in beacons:
            self._map.on_beacon(beacon, beacon.stamp)

    def sample(self, step: int, time: float) -> None:
        demand, field = self._demand, self._map.field
        self._visits += field.swept_at > self._swept_at + _SAME_VISIT_S
        self._swept_at = field.swept_at.copy()
        visited = self._visits > 0
        if not self._rest_is_covered:
            self._head_start = float(self._visits[self._most].mean())
            self._rest_is_covered = visited[self._least].mean() >= NEARLY_ALL
        levels = field.levels(time)
        errors = demand.importance * squared_lack(demand, levels)
        levels = levels / demand.target.mean()
        figures = errors.mean(), errors.std(), levels.mean(), levels.std(), visited.mean()
        self._samples.append(FieldSample(step, *(round(float(figure), 6) for figure in figures)))

    def result(self) -> Coverage:
        return Coverage(self._samples, self._head_start, self._visits)


def cover(site: Site, steps: int) -> Coverage:
    observer = _FromFirstMove(FieldMeter(site), steps)
    simulate(site, 0, observers=[observer], until=observer.is_done)
    return observer.meter.result()


class _FromFirstMove:
    """Feeds a meter from the paper's step 0, which comes after our robots wait for a partition."""

    def __init__(self, meter: FieldMeter, last_step: int) -> None:
        self.meter, self._last_step, self._step = meter, last_step, 0
        self._before: list[Beacon] = []

    def __call__(self, beacons: list[Beacon], _: Fleet) -> None:
        if not self._step:
            if not (self._before and any(beacon.status.covering for beacon in beacons)):
                self._before = beacons
                return
            self._measure(self._before)
        self._measure(beacons)

    def is_done(self) -> bool:
        return self._step > self._last_step

    def _measure(self, beacons: list[Beacon]) -> None:
        self.meter.add(beacons)
        if self._step % SAMPLE_STEPS == 0:
            self.meter.sample(self._step, beacons[0].stamp)
        self._step += 1
