"""Covers a floor, and measures the field as the paper does."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Ints
from epc_coverage.coverage.error import squared_lack
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import Beacon
from epc_coverage.sim.fleet import Fleet
from epc_coverage.world.site import Site

SAMPLE_STEPS = 10
NEARLY_ALL = 0.95
# A cell that is swept again within this time is still on the same visit.
_SAME_VISIT_S = 5.0


class Sample(NamedTuple):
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

    samples: list[Sample]
    # Mean visits to the most important third of the floor by the time that nearly all of the least
    # important third has had one, or by the end.
    head_start: float
    # Per coverable cell.
    visits: Ints


class FieldMeter:
    """Give it every step's beacons, and take a sample every `SAMPLE_STEPS`."""

    def __init__(self, site: Site) -> None:
        self._demand, self._map = site.demand, CoverageTracker(site)
        self._samples: list[Sample] = []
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
        self._samples.append(Sample(step, *(round(float(figure), 6) for figure in figures)))

    def result(self) -> Coverage:
        return Coverage(self._samples, self._head_start, self._visits)


def cover(site: Site, steps: int) -> Coverage:
    meter = FieldMeter(site)
    for step, beacons in zip(range(steps + 1), _from_first_move(Fleet(site)), strict=False):
        meter.add(beacons)
        if step % SAMPLE_STEPS == 0:
            meter.sample(step, beacons[0].stamp)
    return meter.result()


def _from_first_move(fleet: Fleet) -> Iterator[list[Beacon]]:
    """The paper's step 0 comes after the partition, for which our robots stand and wait."""
    before, beacons = fleet.tick(), fleet.tick()
    while not any(beacon.status.covering for beacon in beacons):
        before, beacons = beacons, fleet.tick()
    yield from (before, beacons)
    while True:
        yield fleet.tick()
