"""Tests guesses at why our figures differ from the paper's: python benchmarks/paper_causes.py"""

from __future__ import annotations

from pathlib import Path
from statistics import fmean, median
from unittest import mock

import numpy as np
from common import print_table, run_parts

from epc_coverage.partition import generators, power
from epc_coverage.study.paper.sites import site_of
from epc_coverage.study.paper.splitting import Split, measure_split, split
from epc_coverage.study.paper.tables import disconnected
from epc_coverage.study.paper.trials import PAPER_TRIALS, WG, PaperRun, W
from epc_coverage.world.site import Site

_LLOYD_ITERATIONS = 100


def straight_voronoi(_: Path) -> None:
    """Voronoi cells on Rooms by straight-line distance, which ignores walls."""
    splits = [_lloyd(site_of(PaperRun("rooms", W, seed))) for seed in range(PAPER_TRIALS)]
    gap = fmean(100 * np.ptp(one.shares) for one in splits)
    print_table(
        ("Disconnected", "Largest less smallest"), [(disconnected(splits).shown, f"{gap:.1f}")]
    )


def open_gate(_: Path) -> None:
    """WG on Rooms, with generators that move whether or not that lowers H."""
    with mock.patch.object(generators, "_gate", return_value=1.0):
        _print_splits(("rooms", WG))


def no_momentum(_: Path) -> None:
    """W and WG by plain descent, as in the paper."""
    step = power._Weight.step

    def plain_step(weight: power._Weight, *state: object) -> None:
        weight._run = 0
        step(weight, *state)

    with mock.patch.object(power._Weight, "step", plain_step):
        _print_splits(("spiral", W), ("spiral", WG))


def _print_splits(*cases: tuple[str, str]) -> None:
    def row(floor: str, law: str) -> tuple[object, ...]:
        splits = [split(site_of(PaperRun(floor, law, seed))) for seed in range(PAPER_TRIALS)]
        reached = sum(one.spread <= power.PAPER_SPREAD for one in splits)
        return floor, law, disconnected(splits).shown, median(s.rounds for s in splits), reached

    headings = "Map", "Law", "Disconnected", "Median rounds", "Runs within 5%"
    print_table(headings, (row(*case) for case in cases))


def _lloyd(site: Site) -> Split:
    spots = site.grid.centres_of(site.cells)
    centres = np.array([robot.start_pose[:2] for robot in site.scenario.robots])
    for _ in range(_LLOYD_ITERATIONS):
        owner = np.linalg.norm(spots[:, None] - centres, axis=2).argmin(axis=1)
        for n in np.unique(owner):
            centres[n] = np.average(spots[owner == n], 0, site.demand.workload[owner == n])
    return measure_split(site, site.on_map(owner + 1, 0).astype(np.uint8), _LLOYD_ITERATIONS)


if __name__ == "__main__":
    run_parts(__doc__, straight_voronoi, open_gate, no_momentum)
