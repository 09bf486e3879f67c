"""Measures a fleet under faults: python benchmarks/faults.py [PART ...]"""

from __future__ import annotations

import gc
import resource
import time
from collections import Counter
from pathlib import Path

import numpy as np
from common import (
    expect,
    fleet,
    load_site,
    map_file,
    map_names,
    print_row,
    print_table,
    run_parts,
    seeds,
    write_scenario,
)
from rigs.random_faults import play

from epc_coverage.coverage.error import squared_lack
from epc_coverage.results.summary import region_figures
from epc_coverage.results.writing import owners_of
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import CHARGING, Beacon
from epc_coverage.sim.fleet import Fleet
from epc_coverage.sim.run import Observer, simulate
from epc_coverage.world.site import Site

DAY_S = 86_400
MOST_RECOVERY_S, MOST_ERROR_RATIO, MOST_MEMORY_GROWTH = 60, 1.2, 1.1
_WATCHED_S = 120


class TrueField:
    """An observer that keeps the field which the true poses leave."""

    def __init__(self, site: Site) -> None:
        self._site, self._tracker, self.now = site, CoverageTracker(site, by_area=True), 0.0

    def __call__(self, truth: list[Beacon], _: Fleet) -> None:
        self.now = truth[0].stamp
        for beacon in truth:
            self._tracker.on_beacon(beacon, self.now)

    def errors(self) -> np.ndarray:
        return squared_lack(self._site.demand, self._tracker.field.levels(self.now))


class Recovery:
    """An observer that notes how many seconds after a failure the floor is shared well again."""

    def __init__(self, site: Site, since: float) -> None:
        self._site, self._since, self._seconds = site, since, 1
        self.owned: int | None = None
        self.even: int | None = None

    def __call__(self, truth: list[Beacon], simulated: Fleet) -> None:
        if self._seconds > _WATCHED_S or truth[0].stamp < self._since + self._seconds:
            return
        owners = owners_of(self._site, simulated.outcomes)
        if owners.ravel()[self._site.cells].all():
            self.owned = self.owned or self._seconds
            figures = region_figures(self._site, owners, skip_absent=True)
            is_even = figures["spread"] <= 0.02 and not figures["disconnected"]
            self.even = (self.even or self._seconds) if is_even else None
        self._seconds += 1


def failure(folder: Path) -> None:
    """One of five robots dies. Laps are ideal ones of four robots, and the half-life is two."""
    headings = "Map", "Seed", "All floor owned, s", "Connected and within 2%, s"
    print_table((*headings, "Error over that of four"))
    for name in map_names("office"):
        lap = load_site(write_scenario(folder, map_file(name), robots=fleet(4))).ideal_lap
        dies_at, window = round(1.5 * lap), (4.5 * lap, 8 * lap)
        keys = {"half_life": 2 * lap, "robots": fleet(4)}
        four = load_site(write_scenario(folder, map_file(name), **keys)).with_starts(0)
        expected, _ = _mean_errors(four, window)
        for seed, victim in enumerate((1, 3, 0)):
            keys |= {"robots": fleet(5), "events": [{"time": dies_at, "fail": f"tb{victim + 1}"}]}
            site = load_site(write_scenario(folder, map_file(name), **keys)).with_starts(seed)
            errors, truth = _mean_errors(site, window, recovery := Recovery(site, dies_at))
            away = np.hypot(*(site.grid.centres_of(site.cells) - truth[victim].pose[:2]).T)
            ratio = errors[away > site.scenario.robots[victim].radius].mean() / expected.mean()
            print_row(name, seed, recovery.owned, recovery.even, f"{ratio:.3f}")
            case, seconds = f"{name}, seed {seed}", recovery.even or np.inf
            expect(seconds <= MOST_RECOVERY_S, f"{case}: the floor was even after {seconds} s")
            expect(ratio <= MOST_ERROR_RATIO, f"{case}: {ratio:.2f} times the error of four")


def _mean_errors(
    site: Site, window: tuple[float, float], *observers: Observer
) -> tuple[np.ndarray, list[Beacon]]:
    """Per cell, and the beacons at the window's end."""
    field, total = TrueField(site), np.zeros(site.cells.size)
    moments = np.linspace(*window, 100)[::-1].tolist()

    def sample(*_: object) -> None:
        while moments and field.now >= moments[-1]:
            moments.pop()
            total[:] += field.errors()

    final = simulate(site, 0, observers=[field, sample, *observers], until=lambda: not moments)
    return total / 100, final.truth


def random_faults(folder: Path) -> None:
    """The seeded campaign of rigs/random_faults.py. EPC_SEEDS=FIRST-STOP picks others."""
    failures, played = [], seeds(200)
    maps = [map_file(name) for name in map_names("office")]
    for seed in played:
        try:
            play(folder, seed, maps)
        except AssertionError as error:
            failures.append(seed)
            print(f"seed {seed}: {error}", flush=True)
    print_table(("Seeds", "Failed"), [(len(played), len(failures))])
    expect(not failures, f"the seeds {failures} failed")


class DailyLog:
    """An observer that samples each minute, and prints a row for each day."""

    def __init__(self, name: str, field: TrueField) -> None:
        self._name, self._field, self._minute = name, field, 1
        self.megabytes: list[int] = []
        self._begin_day()

    def __call__(self, truth: list[Beacon], simulated: Fleet) -> None:
        if truth[0].stamp < 60 * self._minute:
            return
        self._errors.append(self._field.errors().mean())
        self._charging[sum(beacon.status.state == CHARGING for beacon in truth)] += 1
        self._lowest = min(self._lowest, *simulated.world.batteries.charges.values())
        if 60 * self._minute % DAY_S == 0:
            self._end_day()
            self._begin_day()
        self._minute += 1

    def _begin_day(self) -> None:
        self._errors: list[float] = []
        self._charging, self._lowest, self._began = Counter[int](), 1.0, time.process_time()

    def _end_day(self) -> None:
        self.megabytes.append(_megabytes())
        day, error = len(self.megabytes), f"{np.mean(self._errors):.5f}"
        shares = " / ".join(f"{self._charging[n] / len(self._errors):.0%}" for n in range(4))
        lowest, seconds = f"{self._lowest:.0%}", f"{time.process_time() - self._began:.0f}"
        print_row(self._name, day, error, shares, lowest, self.megabytes[-1], seconds)
        expect(self._lowest > 0, f"{self._name}, day {day}: a battery ran empty")


def week(folder: Path) -> None:
    """Three robots with docks, by the day. Memory is what the process holds then."""
    headings = "Map", "Day", "Error", "Time with 0 / 1 / 2 / 3 charging", "Lowest charge"
    print_table((*headings, "MB", "CPU s"))
    for name in map_names("office"):
        site = load_site(write_scenario(folder, map_file(name), robots=fleet(3)))
        by_wall = site.floor & (site.wall_distance < site.scenario.clearance + site.grid.cell)
        docks = np.random.default_rng(0).choice(site.grid.centres(*np.nonzero(by_wall)), 3).tolist()
        robots = [robot | {"dock": dock} for robot, dock in zip(fleet(3), docks, strict=True)]
        site = load_site(write_scenario(folder, map_file(name), robots=robots)).with_starts(0)
        log = DailyLog(name, field := TrueField(site))
        simulate(site, 0, 7 * DAY_S, [field, log])
        growth = log.megabytes[-1] / log.megabytes[1]
        expect(growth <= MOST_MEMORY_GROWTH, f"{name}: memory grew {growth:.2f}-fold after day 2")


def _megabytes() -> int:
    gc.collect()
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * resource.getpagesize() >> 20


if __name__ == "__main__":
    run_parts(__doc__, failure, random_faults, week)
