"""Measures a fleet under faults: python benchmarks/faults.py [PART ...]"""

from __future__ import annotations

import gc
import os
import resource
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from common import fleet, load_site, map_file, print_table, run_parts, write_scenario
from support.fault_runs import play

from epc_coverage.coverage.error import squared_lack
from epc_coverage.results.summary import region_figures
from epc_coverage.results.writing import owners_of
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import CHARGING
from epc_coverage.sim.fleet import Fleet
from epc_coverage.world.site import Site

Rows = Iterator[Sequence[object]]
DAY_S = 86_400


class Run:
    """A fleet, and the field that its true poses leave."""

    def __init__(self, site: Site) -> None:
        self.site, self.fleet, self._map, self.now = site, Fleet(site), CoverageTracker(site), 0.0

    def until(self, end: float) -> None:
        while self.now < end:
            self.truth = self.fleet.tick()
            self.now = self.truth[0].stamp
            for beacon in self.truth:
                self._map.on_beacon(beacon, self.now)

    def errors(self) -> np.ndarray:
        return squared_lack(self.site.demand, self._map.field.levels(self.now))

    def mean_errors(self, begin: float, end: float) -> np.ndarray:
        """Per cell."""
        total = np.zeros(self.site.cells.size)
        for moment in np.linspace(begin, end, 100):
            self.until(moment)
            total += self.errors()
        return total / 100

    def owners(self) -> np.ndarray:
        return owners_of(self.site, self.fleet.outcomes)


def failure(folder: Path) -> None:
    """One of five robots dies. Laps are ideal ones of four robots, and the half-life is two."""

    def rows() -> Rows:
        for name in ("house", "depot", "hospital"):
            lap = load_site(write_scenario(folder, map_file(name), robots=fleet(4))).ideal_lap
            dies_at, window = round(1.5 * lap), (4.5 * lap, 8 * lap)
            keys = {"half_life": 2 * lap, "robots": fleet(4)}
            four = Run(load_site(write_scenario(folder, map_file(name), **keys)).with_starts(0))
            expected = four.mean_errors(*window)
            for seed, victim in enumerate((1, 3, 0)):
                keys |= {
                    "robots": fleet(5),
                    "events": [{"time": dies_at, "fail": f"tb{victim + 1}"}],
                }
                run = Run(
                    load_site(write_scenario(folder, map_file(name), **keys)).with_starts(seed)
                )
                owned, even = _recovery(run, dies_at)
                errors, site = run.mean_errors(*window), run.site
                spots = site.grid.centres_of(site.cells)
                away = np.hypot(*(spots - run.truth[victim].pose[:2]).T)
                beside = away > site.scenario.robots[victim].radius
                yield name, seed, owned, even, f"{errors[beside].mean() / expected.mean():.3f}"

    headings = "Map", "Seed", "All floor owned, s", "Connected and within 2%, s"
    print_table((*headings, "Error over that of four"), rows())


def _recovery(run: Run, since: float) -> tuple[int | None, int | None]:
    owned = even = None
    for seconds in range(1, 121):
        run.until(since + seconds)
        if run.owners().ravel()[run.site.cells].all():
            owned = owned or seconds
            figures = region_figures(run.site, run.owners(), skip_absent=True)
            is_even = figures["spread"] <= 0.02 and not figures["disconnected"]
            even = (even or seconds) if is_even else None
    return owned, even


def random_faults(folder: Path) -> None:
    """The seeded fault simulation of test/fault_runs.py. EPC_SEEDS=FIRST-STOP picks others."""
    failures, seeds = [], range(*map(int, os.environ.get("EPC_SEEDS", "0-200").split("-")))
    for seed in seeds:
        try:
            play(folder, seed)
        except AssertionError as error:
            failures.append(seed)
            print(f"seed {seed}: {error}", flush=True)
    print_table(("Seeds", "Failed"), [(len(seeds), len(failures))])


def week(folder: Path) -> None:
    """Three robots with docks on house, by the day. Memory is what the process holds then."""
    site = load_site(write_scenario(folder, map_file("house"), robots=fleet(3)))
    rows, cols = np.nonzero(
        site.floor & (site.wall_distance < site.scenario.clearance + site.grid.cell)
    )
    docks = np.random.default_rng(0).choice(site.grid.centres(rows, cols), 3).tolist()
    robots = [robot | {"dock": dock} for robot, dock in zip(fleet(3), docks, strict=True)]
    run = Run(load_site(write_scenario(folder, map_file("house"), robots=robots)).with_starts(0))

    def days() -> Rows:
        for day in range(7):
            errors, charging, lowest, began = [], Counter[int](), 1.0, time.process_time()
            for minute in range(1, DAY_S // 60 + 1):
                run.until(day * DAY_S + 60 * minute)
                errors.append(run.errors().mean())
                charging[sum(beacon.status.state == CHARGING for beacon in run.truth)] += 1
                lowest = min(lowest, *run.fleet.bodies.batteries.charges.values())
            shares = " / ".join(f"{charging[count] / len(errors):.0%}" for count in range(4))
            seconds = f"{time.process_time() - began:.0f}"
            yield day + 1, f"{np.mean(errors):.5f}", shares, f"{lowest:.0%}", _megabytes(), seconds

    headings = "Day", "Error", "Time with 0 / 1 / 2 / 3 charging", "Lowest charge", "MB", "CPU s"
    print_table(headings, days())


def _megabytes() -> int:
    gc.collect()
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * resource.getpagesize() >> 20


if __name__ == "__main__":
    run_parts(__doc__, failure, random_faults, week)
