"""Fleets that charge, over hours and days: python benchmarks/week.py [PART ...]"""

from __future__ import annotations

import csv
import json
import os
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import yaml
from common import (
    ROOT,
    expect,
    fleet,
    load_site,
    map_file,
    map_names,
    print_table,
    run_parts,
    seeds,
    timed_epc,
    write_scenario,
)
from planning_cases import HALF_LIFE_LAPS, RUN_LAPS, checked_run

from epc_coverage.results.folder import read_summary
from epc_coverage.robot.messages import CHARGING, DOCKING, HOMING
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.world.added_docks import site_with_fleet
from epc_coverage.world.opening_hours import WEEK_S
from epc_coverage.world.parking import Parking
from epc_coverage.world.zone_reach import out_of_reach

LEAST_RATIO, LEAST_ON_TIME = 0.92, 0.98
MOST_S, MOST_MB = 1800, 1024
FRIDAY_EVENING, UNTIL_MONDAY_MORNING = "2031-03-07T18:00", "62h"
_SHORT_BATTERY = {"runtime": 1800, "charge_time": 900}
_REAL_FLOOR = {"margin": 0.15, "lane_overlap": 0.05}


def charging(folder: Path) -> None:
    """Three robots that drive for 30 minutes and charge for 15, and the same without batteries."""

    def rows() -> Iterator[Sequence[object]]:
        for name in map_names("office"):
            keys = {"robots": fleet(3), **_REAL_FLOOR}
            lap = load_site(write_scenario(folder, map_file(name), **keys)).ideal_lap
            plain = write_scenario(folder, map_file(name), half_life=HALF_LIFE_LAPS * lap, **keys)
            docked = _with_docks(plain, folder / name, battery=_SHORT_BATTERY)
            duration = round(max(RUN_LAPS * lap, 2 * sum(_SHORT_BATTERY.values())))
            for seed in seeds(2):
                case = f"{name}, seed {seed}"
                without, found = (
                    checked_run(case, scenario, duration, seed).summary["efficiency"]
                    for scenario in (plain, docked)
                )
                on_duty, off_dock = _shares_of_time(docked.with_name("out"), duration / 2)
                ratio = found / (without * on_duty)
                expect(ratio >= LEAST_RATIO, f"{case}: charging leaves {ratio:.3f} of its share")
                figures = without, found, on_duty, ratio, found / (without * off_dock)
                yield case, *(f"{figure:.3f}" for figure in figures)

    headings = "Without", "With", "On duty", "Ratio", "Ratio, by time off the dock"
    print_table(("Efficiency", *headings), rows())


def speed(folder: Path) -> None:
    """A week of ten robots with the default battery, in ideal conditions."""

    def rows() -> Iterator[Sequence[object]]:
        for name in map_names("office"):
            plain = write_scenario(folder, map_file(name), robots=fleet(10))
            scenario, out = _with_docks(plain, folder / name), folder / name / "out"
            seconds, peak = timed_epc("simulate", scenario, "--duration", WEEK_S, "--out", out)
            flat = read_summary(out)["incidents"]["flat"]
            expect(seconds < MOST_S, f"{name}: a week takes {seconds:.0f} s")
            expect(peak < MOST_MB, f"{name}: a week takes {peak:.0f} MB")
            expect(not flat, f"{name}: {flat} batteries ran flat")
            yield name, f"{seconds:.0f}", f"{10 * WEEK_S / seconds:.0f}", f"{peak:.0f}"

    print_table(("Map", "Seconds", "Robot-seconds a second", "MB"), rows())


def clinic(folder: Path) -> None:
    """A weekend of the fleet that `epc size` names. EPC_CLINIC=FILE gives another scenario."""
    source = Path(os.environ.get("EPC_CLINIC", ROOT / "config" / "clinic.yaml")).absolute()
    flags = "--on-time", LEAST_ON_TIME, "--fleet", "listed", "--out", folder / "sized", "--json"
    command = [sys.executable, "-m", "epc_coverage", "size", str(source), *map(str, flags)]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True, cwd=ROOT)
    answer = json.loads(done.stdout)["listed_fleet"]
    if not answer["robots_needed"]:
        expect(False, f"no fleet suffices: {answer['reason']}")
        return
    when = "--start", FRIDAY_EVENING, "--duration", UNTIL_MONDAY_MORNING, "--seed", 17
    timed_epc("simulate", folder / "sized" / "scenario.yaml", *when, "--out", folder / "out")
    summary = read_summary(folder / "out")
    faults = {key: summary[key] for key in ("contacts", "closed_zone_entries")}
    faults["flat batteries"] = summary["incidents"]["flat"]
    print(f"\n{answer['robots_needed']} robots; {faults}")
    expect(not any(faults.values()), f"the weekend had {faults}")
    lost = out_of_reach(load_site(source))
    with (folder / "out" / "service.csv").open() as file:
        days = [row for row in csv.DictReader(file) if row["on_time"] and row["zone"] not in lost]
    for row in days:
        is_met = float(row["on_time"]) >= LEAST_ON_TIME
        expect(is_met, f"{row['zone']} was {row['on_time']} on time on {row['date']}")
    print_table(("Day", "Zone", "On time"), ((r["date"], r["zone"], r["on_time"]) for r in days))


def _with_docks(source: Path, folder: Path, **keys: object) -> Path:
    """The scenario with a dock for each robot, along the walls nearest to the map's middle."""
    site = load_site(source)
    x, y = site.grid.centres_of(site.cells).mean(axis=0).tolist()
    first = {"name": "tb1", "dock": list(Parking(site).place(0, (x, y)) or ()), **keys}
    document = yaml.safe_load(source.read_text()) | {"robots": [first]}
    folder.mkdir()
    one = load_site(write_scenario(folder, Path(document.pop("map")), **document)).scenario
    copy_scenario(site_with_fleet(one, len(site.scenario.robots)).scenario, folder / "docked")
    return folder / "docked" / "scenario.yaml"


def _shares_of_time(out: Path, since: float) -> tuple[float, float]:
    """Of the robots' time: neither on the way to a dock nor on it, and not on it."""
    with (out / "trajectories.csv").open() as file:
        states = Counter(r["state"] for r in csv.DictReader(file) if float(r["time"]) >= since)
    off_dock = 1 - states[CHARGING] / states.total()
    return off_dock - (states[HOMING] + states[DOCKING]) / states.total(), off_dock


if __name__ == "__main__":
    run_parts(__doc__, charging, speed, clinic)
