"""The floors, workloads and starts on which the laws are measured, and the figures of a split."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from common import fleet, load_site, write_scenario
from cross_check import REGION_FIGURES, cross_check
from PIL import Image

from epc_coverage.arrays import Points
from epc_coverage.results.region_files import write_owners
from epc_coverage.results.summary import region_figures
from epc_coverage.sim.partitioning import split_floor
from epc_coverage.world.region import owner_image
from epc_coverage.world.site import Site

WORKLOADS = ("even", "gradient 1:10", "shares 1:2:3", "half at importance 0")
FLEETS = (3, 5, 10, 20)
DOCK_SPACING = 0.4


class Floor:
    """A map with a fleet and a workload, to be split from several starts."""

    def __init__(self, folder: Path, source: Path, robots: int, workload: str = "even") -> None:
        keys: dict[str, Any] = {"robots": fleet(robots)}
        if workload == "shares 1:2:3":
            for number, robot in enumerate(keys["robots"]):
                robot["capability"] = 1 + number % 3
        elif workload != "even":
            keys |= _uneven(load_site(source), folder, workload)
        self._folder, self._case = folder, f"{source}, {robots} robots, {workload}"
        self.site = load_site(write_scenario(folder, source, **keys))

    def starts(self, seeds: int) -> Iterator[Site]:
        """For each seed: scattered over the floor, then in one row of docks."""
        scenario = self.site.scenario
        for seed in range(seeds):
            yield self.site.with_starts(seed)
            docks = _row_of_docks(self.site, seed).tolist()
            robots = (
                replace(r, start=tuple(d)) for r, d in zip(scenario.robots, docks, strict=True)
            )
            yield replace(self.site, scenario=replace(scenario, robots=tuple(robots)))

    def split(self, placed: Site, law: str) -> dict[str, Any]:
        site = replace(placed, scenario=replace(placed.scenario, law=law))
        began, outcomes = time.process_time(), split_floor(site)
        seconds = time.process_time() - began
        owners = owner_image(site, [outcome.region for outcome in outcomes])
        figures = region_figures(site, owners)
        write_owners(self._folder, owners)
        case = f"{self._case}, {law}"
        cross_check(case, site.scenario.source, self._folder, figures, REGION_FIGURES)
        return {key: figures[key] for key in REGION_FIGURES} | {
            # Coverable cells without an owner, and other cells with one.
            "faults": int(np.count_nonzero((owners > 0) != site.coverable)),
            "rounds": outcomes[0].rounds,
            "seconds": seconds,
            "owners": owners,
        }


def _uneven(site: Site, folder: Path, workload: str) -> dict[str, Any]:
    rows, cols = np.nonzero(site.floor)
    if workload == "gradient 1:10":
        # Over the floor's own height, which is often much less than the image's.
        ramp = np.interp(np.arange(site.grid.shape[0]), (rows.min(), rows.max()), (0, 255))
        grey = np.repeat(ramp[::-1, None], site.grid.shape[1], axis=1).astype(np.uint8)
        Image.fromarray(grey).save(folder / "ramp.png")
        return {"importance": {"image": "ramp.png", "black": 0.1, "white": 1}}
    middle = float(site.grid.origin[0] + np.floor(np.median(cols)) * site.grid.cell)
    polygon = [[-1e4, -1e4], [middle, -1e4], [middle, 1e4], [-1e4, 1e4]]
    return {"zones": [{"name": "idle", "polygon": polygon, "importance": 0}]}


def _row_of_docks(site: Site, seed: int) -> Points:
    """Each beside the last, along the floor's edge from a random spot, round corners if need be."""
    by_wall = site.floor & (site.wall_distance < site.scenario.clearance + site.grid.cell)
    spots = site.grid.centres(*np.nonzero(by_wall))
    docks = [spots[np.random.default_rng(seed).integers(len(spots))]]
    while len(docks) < len(site.scenario.robots):
        away = np.hypot(*(spots - docks[-1]).T)
        spots, away = spots[away >= DOCK_SPACING], away[away >= DOCK_SPACING]
        docks.append(spots[np.argmin(away)])
    return np.array(docks)
