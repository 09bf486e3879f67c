"""Measures the planners: python benchmarks/planning.py [PART ...]"""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import numpy as np
from common import (
    IMAGES,
    ROOT,
    expect,
    fleet,
    load_site,
    map_file,
    map_names,
    own_map,
    print_table,
    run_parts,
    timed_epc,
    write_scenario,
)
from lane_tour import LaneTour
from matplotlib.figure import Figure
from planning_cases import (
    GRADED,
    HOT,
    RUN_LAPS,
    UNIFORM,
    checked_run,
    has_contact,
    laps_to_cover,
    patch_of,
    rate_in_last_lap,
    scenario_for,
)
from rigs.solo import Solo

from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.results.drawing.plots import FloorPlan

Rows = Iterator[Sequence[object]]
SEEDS = range(3)
PLANNERS = {"sweep": "sweep", "lanes": LaneTour, "bellman-ford": "bellman-ford"}
LEAST_VISITED, MOST_SPILL_LAPS = 0.99, 1.0
# A larger floor is planned only for a while, since a lap of it would take too long.
_LARGEST_LAPPED_M2, _A_WHILE_S = 500, 20


def one_robot(folder: Path) -> None:
    """Efficiency of one robot, as the median of three seeds; the other figures are the worst."""
    floors = UNIFORM, GRADED, HOT
    _efficiency(folder, [(name, 1, floor) for name in map_names("office") for floor in floors])


def five_robots(folder: Path) -> None:
    """The same for five robots."""
    _efficiency(folder, [(name, 5, UNIFORM) for name in map_names("open_rooms", "rooms", "office")])


def _efficiency(folder: Path, cases: list[tuple[str, int, str]]) -> None:
    def run(case: tuple[str, int, str], planner: str, seed: int) -> dict[str, float]:
        name, robots, floor = case
        site = load_site(scenario := scenario_for(folder, map_file(name), robots, floor, seed))
        label = f"{name}, {robots} robots, {floor}, {planner}, seed {seed}"
        duration = RUN_LAPS * site.ideal_lap
        result = checked_run(label, scenario, duration, seed, planner=PLANNERS[planner])
        figures = result.summary | {"touched": has_contact(site, result)}
        expect(not figures["touched"], f"{label}: a robot touched something")
        if planner == "sweep":
            figures["laps_to_99_percent"] = laps_to_cover(site, result, 0.99)
            expect(
                figures["visited"] >= LEAST_VISITED, f"{label}: visited {figures['visited']:.2%}"
            )
        return figures

    def rows() -> Rows:
        for case in cases:
            # The lane tour is blind, so one seed tells as much as three.
            runs = [
                [run(case, planner, seed) for seed in SEEDS[: 1 if planner == "lanes" else None]]
                for planner in PLANNERS
            ]
            ours, lanes, papers = (median(r["efficiency"] for r in each) for each in runs)
            expect(ours > max(lanes, papers), f"{case}: `sweep` is not the most efficient")
            yield (
                *case,
                *(f"{figure:.2f}" for figure in (ours, lanes, papers, ours / papers)),
                f"{max(r['laps_to_99_percent'] for r in runs[0]):.2f}",
                f"{min(r['visited'] for r in runs[0]):.2%}",
                sum(r["touched"] for each in runs for r in each),
            )

    headings = "Map", "Robots", "Floor", "`sweep`", "Lanes", "`bellman-ford`", "Ratio"
    print_table((*headings, "Laps to 99%", "Visited", "Contacts"), rows())


def spill(folder: Path) -> None:
    """Ideal laps until 90% of a spill on 15% of one robot's floor has been swept."""

    def rows() -> Rows:
        for name in map_names("office"):
            scenario = scenario_for(folder, map_file(name), 1, UNIFORM, 0)
            solo = Solo(load_site(scenario).with_starts(0))
            solo.drive(laps=3)
            laps = []
            for seed in range(6):
                laps.append(solo.laps_to_sweep(patch_of(solo.site, 0.15, seed), share=0.9))
                solo.drive(laps=1.5)
            expect(max(laps) <= MOST_SPILL_LAPS, f"{name}: a spill waited {max(laps):.2f} laps")
            yield name, len(laps), f"{median(laps):.2f}", f"{max(laps):.2f}"

    print_table(("Map", "Spills", "Median", "Worst"), rows())


def replans(folder: Path) -> None:
    """Milliseconds per plan, the field's image included, for one robot that has all the floor."""

    def rows() -> Rows:
        Solo(load_site(ROOT / "config" / "demo.yaml")).drive(laps=3)  # Loads the compiled loops.
        for name in map_names("office"):
            scenario = scenario_for(folder, map_file(name), 1, UNIFORM, 0)
            solo = Solo(load_site(scenario).with_starts(0))
            if (area := solo.site.grid.area(solo.site.coverable)) <= _LARGEST_LAPPED_M2:
                for _ in range(40):
                    solo.drive(laps=0.1)
                    # A real robot drives slowly enough for the annealing to be done in time.
                    for thread in set(threading.enumerate()) - {threading.main_thread()}:
                        thread.join()
                solo.laps_to_sweep(patch_of(solo.site, 0.15, seed=0), share=0.9)
            else:
                solo.drive(laps=_A_WHILE_S / solo.site.ideal_lap)
            first, *rest = 1000 * np.array(solo.plan_seconds)
            figures = first, *np.quantile(rest, (0.5, 0.99, 1))
            yield name, f"{area:.0f}", len(rest) + 1, *(f"{ms:.0f}" for ms in figures)

    print_table(("Map", "m²", "Plans", "First", "Median", "99th percentile", "Worst"), rows())


def speed(folder: Path) -> None:
    """`epc simulate` with five robots: a whole default run, and a lap once the tours are built."""

    def rows() -> Rows:
        timed_epc("simulate", ROOT / "config" / "demo.yaml", "--out", folder / "out")
        for name in map_names("office"):
            seconds, megabytes = timed_epc(
                "simulate", map_file(name), "--robots", 5, "--out", folder / "out"
            )
            site = load_site(write_scenario(folder, map_file(name), robots=fleet(5))).with_starts(0)
            rate, area = rate_in_last_lap(folder, site), site.grid.area(site.coverable)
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
        site = load_site(scenario := scenario_for(folder, own_map("office"), 1, UNIFORM, 0))
        duration = RUN_LAPS * site.ideal_lap
        result = checked_run(planner, scenario, duration, planner=PLANNERS[planner])
        rows = result.trajectories["tb1"]
        FloorPlan(site, axes).draw_regions(site.coverable.astype(np.uint8), strength=0)
        axes.plot(*rows[-len(rows) // 6 :, 1:3].T, color=robot_colour(0), linewidth=1)
        axes.set_title(f"{planner}: efficiency {result.summary['efficiency']:.2f}")
        axes.set_axis_off()
    figure.savefig(IMAGES / "planners.png", dpi=85)


if __name__ == "__main__":
    run_parts(__doc__, one_robot, five_robots, spill, replans, speed, picture)
