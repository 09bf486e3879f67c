"""Measures the planners: python benchmarks/planning.py [PART ...]"""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import numpy as np
from common import (
    IMAGES,
    ROOT,
    fleet,
    load_site,
    map_file,
    print_table,
    run_parts,
    timed_epc,
    write_scenario,
)
from matplotlib.figure import Figure
from planning_cases import GRADED, HOT, RUN_LAPS, UNIFORM, drive, patch_of, scenario_for, verdict_on
from support.solo import Solo

from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.results.drawing.plots import FloorPlan
from epc_coverage.results.recording.simulated import Recording
from epc_coverage.sim.fleet import Fleet

Rows = Iterator[Sequence[object]]
SEEDS = range(3)
PLANNERS = ("sweep", "lanes", "bellman-ford")


def one_robot(folder: Path) -> None:
    """Efficiency of one robot, as the median of three seeds; the other figures are the worst."""
    _efficiency(
        folder, [(name, 1, floor) for name in ("lab", "house") for floor in (UNIFORM, GRADED, HOT)]
    )


def open_floors(folder: Path) -> None:
    """The same for five robots on open floors."""
    _efficiency(folder, [(name, 5, UNIFORM) for name in ("depot", "warehouse", "stata")])


def buildings(folder: Path) -> None:
    """The same for five robots among rooms."""
    _efficiency(folder, [(name, 5, UNIFORM) for name in ("house", "willow", "hospital")])


def _efficiency(folder: Path, cases: list[tuple[str, int, str]]) -> None:
    def run(case: tuple[str, int, str], planner: str, seed: int) -> dict[str, float]:
        scenario = scenario_for(folder, *case, planner, seed)
        return verdict_on(scenario, drive(load_site(scenario).with_starts(seed), RUN_LAPS))

    def rows() -> Rows:
        for case in cases:
            # The lane tour is blind, so one seed tells as much as three.
            runs = [
                [run(case, planner, seed) for seed in SEEDS[: 1 if planner == "lanes" else None]]
                for planner in PLANNERS
            ]
            ours, lanes, papers = (median(r["efficiency"] for r in each) for each in runs)
            yield (
                *case,
                *(f"{figure:.2f}" for figure in (ours, lanes, papers, ours / papers)),
                f"{max(r['laps_to_99_percent'] or np.inf for r in runs[0]):.2f}",
                f"{min(r['visited'] for r in runs[0]):.2%}",
                sum(r["touched"] for each in runs for r in each),
            )

    headings = "Map", "Robots", "Floor", "`sweep`", "Lanes", "`bellman-ford`", "Ratio"
    print_table((*headings, "Laps to 99%", "Visited", "Contacts"), rows())


def spill(folder: Path) -> None:
    """Ideal laps until 90% of a spill on 15% of one robot's floor has been swept."""

    def rows() -> Rows:
        for name in ("lab", "house"):
            solo = Solo(
                load_site(scenario_for(folder, name, 1, UNIFORM, "sweep", 0)).with_starts(0)
            )
            solo.drive(laps=3)
            laps = []
            for seed in range(6):
                laps.append(solo.laps_to_sweep(patch_of(solo.site, 0.15, seed), share=0.9))
                solo.drive(laps=1.5)
            yield name, len(laps), f"{median(laps):.2f}", f"{max(laps):.2f}"

    print_table(("Map", "Spills", "Median", "Worst"), rows())


def replans(folder: Path) -> None:
    """Milliseconds per plan, the field's image included, for one robot with a large region."""

    def rows() -> Rows:
        Solo(load_site(ROOT / "config" / "demo.yaml")).drive(laps=3)  # Loads the compiled loops.
        shut = {"name": "shut", "polygon": [[22, 0], [31, 0], [31, 16], [22, 16]], "keepout": True}
        for name, zones in (("depot", [shut]), ("warehouse", []), ("hall_100m", [])):
            keys = {"robots": fleet(1), "zones": zones, "half_life": 4600}
            solo = Solo(load_site(write_scenario(folder, map_file(name), **keys)).with_starts(0))
            if zones:
                solo.drive(laps=4)
                solo.laps_to_sweep(patch_of(solo.site, 0.15, seed=0), share=0.9)
            else:
                solo.drive(laps=20 / solo.site.ideal_lap)
            first, *rest = 1000 * np.array(solo.plan_seconds)
            figures = first, *np.quantile(rest, (0.5, 0.99, 1))
            area = solo.site.grid.area(solo.site.coverable)
            yield name, f"{area:.0f}", len(rest) + 1, *(f"{ms:.0f}" for ms in figures)

    print_table(("Map", "m²", "Plans", "First", "Median", "99th percentile", "Worst"), rows())


def speed(folder: Path) -> None:
    """`epc simulate` with five robots: a whole default run, and a lap once the tours are built."""

    def rows() -> Rows:
        timed_epc("simulate", ROOT / "config" / "demo.yaml", "--out", folder / "out")
        for name in ("house", "depot", "hospital"):
            seconds, megabytes = timed_epc(
                "simulate", map_file(name), "--robots", 5, "--out", folder / "out"
            )
            site = load_site(write_scenario(folder, map_file(name), robots=fleet(5))).with_starts(0)
            simulated, steps = Fleet(site), round(site.ideal_lap / site.scenario.step)
            recording = Recording(folder, site, 0, 4 * site.ideal_lap)
            for _ in range(4):
                began = time.perf_counter()
                for _ in range(steps):
                    recording.add(simulated.tick())
            rate, area = (
                5 * site.ideal_lap / (time.perf_counter() - began),
                site.grid.area(site.coverable),
            )
            recording.close()
            yield (
                name,
                *(
                    f"{figure:.0f}"
                    for figure in (area, seconds, 1000 * seconds / area, megabytes, rate)
                ),
            )

    print_table(
        ("Map", "m²", "Seconds", "ms per m²", "Peak MB", "Robot-seconds per second"), rows()
    )


def picture(folder: Path) -> None:
    """docs/images/planners.png: one lap of each planner in the office."""
    figure = Figure(figsize=(15, 3.7), layout="constrained")
    for axes, planner in zip(figure.subplots(1, 3), PLANNERS, strict=True):
        scenario = scenario_for(folder, "office", 1, UNIFORM, planner, 0)
        site = load_site(scenario).with_starts(0)
        poses = drive(site, RUN_LAPS)
        FloorPlan(site, axes).draw_regions(site.coverable.astype(np.uint8), strength=0)
        axes.plot(*poses[0, -poses.shape[1] // 6 :, :2].T, color=robot_colour(0), linewidth=1)
        axes.set_title(f"{planner}: efficiency {verdict_on(scenario, poses)['efficiency']:.2f}")
        axes.set_axis_off()
    figure.savefig(IMAGES / "planners.png", dpi=85)


if __name__ == "__main__":
    run_parts(__doc__, one_robot, open_floors, buildings, spill, replans, speed, picture)
