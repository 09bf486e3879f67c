"""Measures the partition laws: python benchmarks/partition.py [PART ...]"""

from __future__ import annotations

import itertools
import json
import os
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import yaml
from common import (
    IMAGES,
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
from cross_check import REGION_FIGURES, cross_check
from matplotlib.figure import Figure
from partition_cases import FLEETS, WORKLOADS, Floor
from PIL import Image

from epc_coverage.deploy.processes import confined_environment, in_environment, private_domain
from epc_coverage.partition import LAWS
from epc_coverage.results.drawing.plots import FloorPlan
from epc_coverage.world.region import owner_image

Rows = Iterator[Sequence[object]]
OWN_MAPS = ("office", "open_rooms", "rooms", "spiral", "maze")
MOST_SPREAD = 0.01
LARGE_FLEETS = 20, 200
MOST_SECONDS, MOST_MEGABYTES = 40, 1000
_LEAST_LARGE_M2 = 500


def promise(folder: Path) -> None:
    """`balanced` on every map, fleet, workload and start."""

    def rows() -> Rows:
        for workload in WORKLOADS:
            runs = []
            for name, robots in itertools.product(map_names(*OWN_MAPS), FLEETS):
                floor = Floor(folder, map_file(name), robots, workload)
                for start, site in enumerate(floor.starts(seeds=5)):
                    runs.append(run := floor.split(site, "balanced") | {"owners": None})
                    case = f"{name}, {robots} robots, {workload}, start {start}"
                    expect(_keeps_promise(run), f"{case}: {run}")
            yield workload, *_figures(runs)

    print_table(("Workload", *_HEADINGS), rows())


def laws(folder: Path) -> None:
    """All four laws, with 5 robots."""

    def rows() -> Rows:
        for law in LAWS.built_in:
            floors = (Floor(folder, map_file(name), 5) for name in map_names(*OWN_MAPS))
            runs = [floor.split(site, law) for floor in floors for site in floor.starts(seeds=1)]
            yield f"`{law}`", *_figures(runs)

    print_table(("Law", *_HEADINGS), rows())


def borders(folder: Path) -> None:
    """`balanced` against `voronoi`, run by run."""

    def rows() -> Rows:
        every: list[float] = []
        for robots in FLEETS:
            floors = (Floor(folder, map_file(name), robots) for name in map_names(*OWN_MAPS))
            ratios = [
                floor.split(site, "balanced")["border_m"] / floor.split(site, "voronoi")["border_m"]
                for floor in floors
                for site in floor.starts(seeds=1)
            ]
            every += ratios
            yield robots, len(ratios), f"{median(ratios):.2f}", f"{max(ratios):.2f}"
        yield "all", len(every), f"{median(every):.2f}", f"{max(every):.2f}"

    print_table(("Robots", "Runs", "Border over `voronoi`'s, median", "Worst"), rows())


def speed(folder: Path) -> None:
    """`epc partition` as a whole process, report included."""

    def run(source: Path, robots: int) -> tuple[float, float]:
        return timed_epc("partition", source, "--robots", robots, "--out", folder / "out")

    def row(case: str, runs: list[tuple[float, float]]) -> Sequence[object]:
        seconds, megabytes = zip(*runs, strict=True)
        return (
            case,
            len(runs),
            f"{median(seconds):.1f}",
            f"{max(seconds):.1f}",
            f"{max(megabytes):.0f}",
        )

    def rows() -> Rows:
        for name in map_names(*OWN_MAPS):
            yield row(f"{name}, 3 to 20 robots", [run(map_file(name), robots) for robots in FLEETS])
            yield row("The same, 10 robots, ten times the cells", [run(_finer(name, folder), 10)])

    print_table(("Case", "Runs", "Median s", "Worst s", "Peak MB"), rows())


def large(folder: Path) -> None:
    """`epc partition` as a whole process, with 20 robots and with 200."""

    def run(name: str, source: Path, robots: int) -> tuple[float, Sequence[object]]:
        scenario, out = write_scenario(folder, source, robots=fleet(robots)), folder / "out"
        began = _children_cpu_seconds()
        wall, megabytes = timed_epc("partition", scenario, "--out", out)
        seconds, case = _children_cpu_seconds() - began, f"{name}, {robots} robots"
        summary = json.loads((out / "summary.json").read_text())
        spread, disconnected = summary["spread"], summary["disconnected"]
        expect(spread <= MOST_SPREAD, f"{case}: a spread of {spread:.2%}")
        expect(not disconnected, f"{case}: {disconnected} disconnected regions")
        expect(wall <= MOST_SECONDS, f"{case}: {wall:.0f} s")
        expect(megabytes <= MOST_MEGABYTES, f"{case}: {megabytes:.0f} MB")
        cross_check(case, scenario, out, summary, REGION_FIGURES)
        costs = f"{seconds:.1f}", f"{wall:.1f}", f"{megabytes:.0f}"
        return wall, (name, robots, f"{spread:.2%}", disconnected, summary["rounds"], *costs)

    def rows() -> Rows:
        few, many = LARGE_FLEETS
        for name, source in _large_maps(folder):
            (base, first), (seconds, second) = run(name, source, few), run(name, source, many)
            ratio = seconds / base
            expect(ratio <= many / few, f"{name}: {many} robots cost {ratio:.1f} times {few}")
            yield from (first, second)

    headings = "Map", "Robots", "Spread", "Disconnected", "Rounds", "CPU s", "Wall s", "Peak MB"
    print_table(headings, rows())


def nodes(folder: Path) -> None:
    """Five `partition_node` processes, on the wall clock, from their start."""
    from rigs.partition_nodes import split_with_nodes

    def rows() -> Rows:
        for name, seed in itertools.product(map_names("office"), range(3)):
            floor = Floor(folder, map_file(name), 5)
            site = floor.site.with_starts(seed)
            began = time.perf_counter()
            outcomes = split_with_nodes(site)
            seconds = time.perf_counter() - began
            owners = owner_image(site, [outcome.region for outcome in outcomes])
            same = (owners == floor.split(site, "balanced")["owners"]).all()
            expect(same, f"{name}, seed {seed}: the nodes found other regions")
            yield name, seed, f"{seconds:.1f}", same

    with private_domain() as domain, in_environment(confined_environment(os.environ, domain)):
        print_table(("Map", "Seed", "Seconds", "Same regions as without ROS"), rows())


def picture(folder: Path) -> None:
    """docs/images/laws.png: the four laws from one row of docks."""
    figure = Figure(figsize=(11, 7.6), layout="constrained")
    floor = Floor(folder, own_map("office"), 6)
    site = list(floor.starts(seeds=1))[-1]
    for axes, law in zip(figure.subplots(2, 2).flat, LAWS.built_in, strict=True):
        run = floor.split(site, law)
        FloorPlan(site, axes).draw_regions(run["owners"], strength=0.85)
        axes.set_title(f"{law}: spread {run['spread']:.1%}, {run['disconnected']} disconnected")
        axes.set_axis_off()
    figure.savefig(IMAGES / "laws.png", dpi=80)


_HEADINGS = (
    "Runs",
    "Connected and within 1%",
    "Disconnected regions",
    "Spread, median / worst",
    "Border m, median",
    "Rounds, median / worst",
    "CPU s, median / worst",
)


def _keeps_promise(run: dict[str, Any]) -> bool:
    return run["spread"] <= MOST_SPREAD and not run["disconnected"] and not run["faults"]


def _figures(runs: list[dict[str, Any]]) -> Sequence[object]:
    def middle_and_worst(key: str, form: str) -> str:
        values = [run[key] for run in runs]
        return f"{median(values):{form}} / {max(values):{form}}"

    return (
        len(runs),
        sum(map(_keeps_promise, runs)),
        sum(run["disconnected"] for run in runs),
        middle_and_worst("spread", ".2%"),
        f"{median(run['border_m'] for run in runs):.1f}",
        middle_and_worst("rounds", ".0f"),
        middle_and_worst("seconds", ".1f"),
    )


def _children_cpu_seconds() -> float:
    return os.times().children_user + os.times().children_system


def _large_maps(folder: Path) -> Iterator[tuple[str, Path]]:
    """Those of --maps or --only that have room for the fleet; without those, a drawn hall."""
    for name in map_names():
        site = load_site(map_file(name))
        if site.grid.area(site.floor) >= _LEAST_LARGE_M2:
            yield name, map_file(name)
        else:
            print(
                f"{name} is left out: it has under {_LEAST_LARGE_M2} m² of floor.", file=sys.stderr
            )
    if not map_names():
        # 100 m square, with a pillar 1 m wide every 10 m.
        pillars = (np.arange(2000) + 110) % 200 < 20
        grey = np.where(np.outer(pillars, pillars), 0, 254).astype(np.uint8)
        Image.fromarray(grey).save(folder / "hall.png")
        settings = yaml.safe_load(own_map("office").read_text())
        settings |= {"image": "hall.png", "resolution": 0.05}
        (folder / "hall.yaml").write_text(yaml.safe_dump(settings))
        yield "a hall with pillars", folder / "hall.yaml"


def _finer(name: str, folder: Path) -> Path:
    settings = yaml.safe_load(map_file(name).read_text())
    image = Image.open(map_file(name).parent / settings["image"])
    size = round(image.width * 10**0.5), round(image.height * 10**0.5)
    image.resize(size, Image.Resampling.NEAREST).save(folder / "finer.png")
    settings |= {"image": "finer.png", "resolution": settings["resolution"] / 10**0.5}
    (folder / "finer.yaml").write_text(yaml.safe_dump(settings))
    return folder / "finer.yaml"


if __name__ == "__main__":
    run_parts(__doc__, promise, laws, borders, speed, large, nodes, picture)
