"""Measures `sweep` at each kind of job: python benchmarks/jobs.py [PART ...]"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import numpy as np
from best_round import shortest_round
from common import (
    expect,
    fleet,
    load_site,
    map_file,
    map_names,
    print_table,
    run_parts,
    timed_epc,
    write_scenario,
)
from planning_cases import (
    HOT,
    RUN_LAPS,
    UNIFORM,
    checked_run,
    has_contact,
    laps_to_cover,
    rate_in_last_lap,
    scenario_for,
)

import epc_coverage as epc

Rows = Iterator[Sequence[object]]
SEEDS = range(3)
# By map: the fleets, and the least efficiency. Any other map gets three robots and no target.
_EVEN = {
    "lab": ((1,), 0.81),
    "house": ((1, 3), 0.81),
    "depot": ((3,), 0.86),
    "warehouse": ((5,), 0.86),
    "willow": ((5,), 0.77),
    "hospital": ((5,), 0.77),
}
_LEAST_WITH_PATCH = {"lab": 0.75, "house": 0.75}
_LEAST_STRAIGHT = {"house": 0.5, "depot": 0.5}
_MOST_LAPS_ONCE = {"house": 1.25, "depot": 1.15}
_LEAST_VISITED, _LEAST_SENSOR_RATE = 0.998, 200
_PLACES, _MOST_WAITS = 30, {1: 1.05, 3: 1.2}
_BLADE = [[0.1, -0.09], [0.26, -0.09], [0.26, 0.09], [0.1, 0.09]]
_BODIES = {
    "A blade 0.18 m ahead of the axle": {"coverage_radius": 0.28, "footprint": _BLADE},
    "A turn rate of 0.3 rad/s": {"turn_rate": 0.3},
    "A sensor of 4 m": {"coverage_radius": 4},
    "A camera of 3 m and 1.2 rad": {"coverage_radius": 3, "field_of_view": 1.2},
}


def even(folder: Path) -> None:
    """Efficiency and straight share are medians of three seeds; the other figures are the worst."""
    _efficiency(folder, UNIFORM, {name: least for name, (_, least) in _EVEN.items()})


def fast_patch(folder: Path) -> None:
    """The same, where 15% of the floor decays 8 times as fast."""
    _efficiency(folder, HOT, _LEAST_WITH_PATCH)


def _efficiency(folder: Path, floor: str, least: dict[str, float]) -> None:
    def run(name: str, robots: int, seed: int) -> tuple[float, float, float, float]:
        site = load_site(scenario := scenario_for(folder, map_file(name), robots, floor, seed))
        case = f"{name}, {robots} robots, {floor}, seed {seed}"
        result = checked_run(case, scenario, RUN_LAPS * site.ideal_lap, seed)
        expect(not has_contact(site, result), f"{case}: a robot touched something")
        figures = (result.summary[key] for key in ("efficiency", "straight_share", "visited"))
        return *figures, laps_to_cover(site, result, 0.99)

    def rows() -> Rows:
        for name in map_names("office"):
            for robots in _EVEN.get(name, ((3,),))[0]:
                runs = np.array([run(name, robots, seed) for seed in SEEDS])
                (efficiency, straight), visited = np.median(runs[:, :2], axis=0), runs[:, 2].min()
                case = f"{name}, {robots} robots, {floor}"
                expect(efficiency >= least.get(name, 0), f"{case}: efficiency {efficiency:.3f}")
                expect(straight >= _LEAST_STRAIGHT.get(name, 0), f"{case}: {straight:.1%} straight")
                expect(visited >= _LEAST_VISITED, f"{case}: visited {visited:.2%}")
                figures = f"{efficiency:.3f}", f"{straight:.1%}", f"{runs[:, 3].max():.2f}"
                yield name, robots, *figures, f"{visited:.2%}"

    print_table(("Map", "Robots", "Efficiency", "Straight", "Laps to 99%", "Visited"), rows())


def once(folder: Path) -> None:
    """`epc simulate --once` with three robots, in ideal laps, as the median of three seeds."""

    def run(name: str, seed: int) -> tuple[float, float, float]:
        source, out = write_scenario(folder, map_file(name), robots=fleet(3)), folder / "out"
        timed_epc("simulate", source, "--once", "--seed", seed, "--out", out)
        site, result = load_site(source), epc.open_result(out)
        finished = result.summary["finished_s"] / site.ideal_lap
        return laps_to_cover(site, result, 0.99), finished, result.summary["visited"]

    def rows() -> Rows:
        for name in map_names("office"):
            laps, finished, visited = np.median([run(name, seed) for seed in SEEDS], axis=0)
            expect(laps <= _MOST_LAPS_ONCE.get(name, np.inf), f"{name}: 99% took {laps:.3f} laps")
            yield name, f"{laps:.3f}", f"{finished:.2f}", f"{visited:.2%}"

    print_table(("Map", "Laps to 99%", "Laps to the finish", "Visited"), rows())


def patrol(folder: Path) -> None:
    """The longest wait at 30 random places, over each robot's share of the shortest round."""

    def run(name: str, robots: int, seed: int) -> tuple[float, float, float]:
        site = load_site(map_file(name))
        spots = np.random.default_rng(seed).choice(
            site.grid.centres(*np.nonzero(site.floor)), _PLACES
        )
        zones = [
            {"name": f"p{k}", "point": p, "importance": 1} for k, p in enumerate(spots.tolist())
        ]
        best = shortest_round(site, spots) / site.scenario.robots[0].speed
        keys = {"importance": 0, "half_life": 2 * best, "zones": zones, "robots": fleet(robots)}
        source = write_scenario(folder, map_file(name), **keys)
        result = epc.simulate(source, duration=round(4 * best), seed=seed)
        rows, radius = (
            np.vstack(list(result.trajectories.values())),
            site.scenario.robots[0].coverage_radius,
        )
        visits = (np.sort(rows[np.hypot(*(rows[:, 1:3] - p).T) <= radius, 0]) for p in spots)
        later = max(np.diff(times).max(initial=0) for times in visits)
        return best, later * robots / best, result.summary["longest_gap_s"] * robots / best

    def rows() -> Rows:
        for name in map_names("office"):
            for robots, most in _MOST_WAITS.items():
                best, later, ever = zip(*(run(name, robots, seed) for seed in SEEDS), strict=True)
                expect(max(later) <= most, f"{name}, {robots} robots: {max(later):.2f} rounds")
                figures = f"{max(later):.2f}", f"{median(ever):.2f}", f"{max(ever):.2f}"
                yield name, robots, f"{median(best):.0f}", *figures

    waits = "Between visits, worst", "From time 0, median", "Worst"
    print_table(("Map", "Robots", "Shortest round, s", *waits), rows())


def tools(folder: Path) -> None:
    """Three robots with other tools and bodies, from one seed."""

    def rows() -> Rows:
        for name in map_names("office"):
            for body, keys in _BODIES.items():
                robots = [robot | keys for robot in fleet(3)]
                lap = load_site(write_scenario(folder, map_file(name), robots=robots)).ideal_lap
                source = write_scenario(folder, map_file(name), robots=robots, half_life=2 * lap)
                summary = epc.simulate(source, duration=round(RUN_LAPS * lap)).summary
                rate = rate_in_last_lap(folder, load_site(source).with_starts(0))
                expect(rate >= _LEAST_SENSOR_RATE, f"{name}, {body}: {rate:.0f} robot-seconds")
                figures = f"{summary['efficiency']:.2f}", f"{summary['visited']:.2%}"
                yield name, body, *figures, f"{rate:.0f}"

    print_table(("Map", "Robot", "Efficiency", "Visited", "Robot-seconds per second"), rows())


if __name__ == "__main__":
    run_parts(__doc__, even, fast_patch, once, patrol, tools)
