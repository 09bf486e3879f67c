"""Measures robots in realistic conditions: python benchmarks/realistic.py [PART ...]

Every run is of the scenario that `epc init` writes. EPC_SEEDS=FIRST-STOP picks other seeds.
"""

from __future__ import annotations

import contextlib
import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
import yaml
from common import expect, load_site, map_file, map_names, print_table, run_parts, seeds
from planning_cases import RUN_LAPS, checked_run, rate_in_last_lap
from rigs.annealing import little_annealing
from rigs.furniture import refurnished

from epc_coverage.cli.main import main
from epc_coverage.robot.messages import LOST, STUCK
from epc_coverage.sim.fleet import Fleet
from epc_coverage.study.trial import Trial, run_trial
from epc_coverage.world.site import Site

Rows = Iterator[Sequence[object]]
_LEAST_EFFICIENCY = {"house": 0.72, "depot": 0.78}
_MOST_POSE_ERROR, _MOST_OVERRATING, _MOST_COST_OF_PEOPLE = 0.04, 0.04, 0.12
_LEAST_RATE, _MOST_LOST_PER_HOUR = 700, 0.1
# In seconds. Eight laps of a large building would take hours to simulate for every seed.
_LONGEST_RUN = 3600
_TRIALS, _MOST_WAY, _MOST_WEDGED_S = 20, 1.0, 15


def initialised(folder: Path, name: str, **keys: Any) -> Path:
    """What `epc init` writes for a map, with some keys changed."""
    path = folder / "scenario.yaml"
    path.unlink(missing_ok=True)
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        main(["init", str(map_file(name)), "--out", str(path)])
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | keys))
    return path


def _summary(scenario: Path, seed: int) -> dict[str, Any]:
    site = load_site(scenario)
    duration = min(round(RUN_LAPS * site.ideal_lap), _LONGEST_RUN)
    return run_trial(Trial(site.scenario, seed, duration))


def efficiency(folder: Path) -> None:
    """Three robots and nobody about, for eight ideal laps."""

    def rows() -> Rows:
        for name in map_names("office"):
            site = load_site(scenario := initialised(folder, name))
            for seed in seeds(1):
                duration = round(RUN_LAPS * site.ideal_lap)
                summary = checked_run(name, scenario, duration, seed).summary
                found, reach = summary["efficiency"], site.coverable.sum() / site.free.sum()
                expect(found >= _LEAST_EFFICIENCY.get(name, 0), f"{name}: efficiency {found:.3f}")
                expect(not summary["contacts"], f"{name}: {summary['contacts']} contacts")
                yield name, seed, f"{found:.3f}", f"{summary['visited']:.2%}", f"{reach:.0%}"

    print_table(("Map", "Seed", "Efficiency", "Visited", "Free floor in reach"), rows())


def overlap(folder: Path) -> None:
    """The efficiency with each overlap of the lanes."""
    overlaps = 0, 0.02, 0.05

    def rows() -> Rows:
        for name in map_names("office"):
            scenarios = (initialised(folder, name, lane_overlap=metres) for metres in overlaps)
            means = (mean(_summary(s, seed)["efficiency"] for seed in seeds(2)) for s in scenarios)
            yield name, *(f"{found:.3f}" for found in means)

    print_table(("Map", *(f"{metres} m" for metres in overlaps)), rows())


def people(folder: Path) -> None:
    """Three robots among three people, and with nobody about; the worst seed but for efficiency."""

    def rows() -> Rows:
        for name in map_names("office"):
            alone, among = (
                [_summary(initialised(folder, name, people=count), seed) for seed in seeds(5)]
                for count in (0, 3)
            )
            without, found = (mean(run["efficiency"] for run in runs) for runs in (alone, among))
            contacts = sum(run["contacts"] for run in among + alone)
            error = max(run["pose_error_m"]["p95"] for run in among)
            off = max(abs(run["believed_efficiency"] / run["efficiency"] - 1) for run in among)
            cost = 1 - found / without
            expect(not contacts, f"{name}: {contacts} contacts")
            expect(error < _MOST_POSE_ERROR, f"{name}: the pose is off by {error:.3f} m")
            expect(off <= _MOST_OVERRATING, f"{name}: the believed efficiency is off by {off:.1%}")
            expect(cost <= _MOST_COST_OF_PEOPLE, f"{name}: people cost {cost:.1%}")
            figures = f"{without:.3f}", f"{found:.3f}", f"{cost:.1%}", f"{off:.1%}"
            yield name, *figures, f"{100 * error:.1f}", contacts

    headings = "Map", "Efficiency alone", "Among people", "Cost", "Belief off by"
    print_table((*headings, "Pose error, 95th percentile, cm", "Contacts"), rows())


def furniture(folder: Path) -> None:
    """A fifth of the furniture is moved, and as much is added."""
    hours = lost = 0.0

    def rows() -> Rows:
        nonlocal hours, lost
        for name in map_names("office"):
            for seed in seeds(2):
                site = load_site(initialised(folder, name)).with_starts(seed)
                conditions = {"true_map": str(refurnished(folder, site, 0.2, seed))}
                with little_annealing():
                    summary = _summary(initialised(folder, name, conditions=conditions), seed)
                spells, ran = summary["incidents"].get("lost", 0), 3 * summary["duration_s"] / 3600
                hours, lost = hours + ran, lost + spells
                expect(not summary["contacts"], f"{name}: {summary['contacts']} contacts")
                error = f"{100 * summary['pose_error_m']['p95']:.1f}"
                yield name, seed, f"{ran:.1f}", spells, summary["contacts"], error

    print_table(("Map", "Seed", "Robot-hours", "Lost", "Contacts", "Pose error, cm"), rows())
    expect(lost <= _MOST_LOST_PER_HOUR * hours, f"lost {lost:.0f} times in {hours:.1f} robot-hours")


def mishaps(folder: Path) -> None:
    """One robot is wedged, and carried to random places without its wheel-drop sensor's help."""

    def rows() -> Rows:
        for name in map_names("office"):
            site = load_site(initialised(folder, name, robots=[{"name": "tb1"}])).with_starts(0)
            with little_annealing():
                fleet, random = Fleet(site), np.random.default_rng(0)
                trials = [(_wedge(fleet), *_carry(fleet, site, random)) for _ in range(_TRIALS)]
            seconds, ways, found, wrong = np.array(trials).T
            expect(seconds.max() <= _MOST_WEDGED_S, f"{name}: wedged for {seconds.max()} s")
            expect(ways.max() <= _MOST_WAY, f"{name}: drove {ways.max():.2f} m when carried")
            expect(not wrong.any(), f"{name}: found itself in a wrong place")
            yield name, seconds.max(), f"{np.median(ways):.2f}, {ways.max():.2f}", int(found.sum())

    headings = "Map", "Seconds until stuck, at most", "Metres driven when carried: median, most"
    print_table((*headings, f"Found itself, of {_TRIALS}"), rows())


def _run_until(fleet: Fleet, seconds: float, state: str) -> tuple[float, float]:
    """The seconds and the metres until the robot is in a state."""
    began, way = fleet.now, 0.0
    while fleet.now - began < seconds and fleet.tick()[0].status.state != state:
        way += abs(fleet.world.velocities[0].linear) * fleet.world.step
    return fleet.now - began, way


def _wedge(fleet: Fleet) -> float:
    _run_until(fleet, 10, STUCK)
    fleet.world.wedged = {0}
    seconds, _ = _run_until(fleet, 60, STUCK)
    fleet.world.wedged = set()
    _run_until(fleet, 40, LOST)
    return seconds


def _carry(fleet: Fleet, site: Site, random: np.random.Generator) -> tuple[float, bool, bool]:
    """The metres driven with a wrong pose, and whether it then finds itself, rightly or wrongly."""
    world = fleet.world
    x, y = site.grid.centres_of(random.choice(np.flatnonzero(site.floor), 1))[0].tolist()
    world.carry(0, world.poses[0]._make((x, y, random.uniform(-math.pi, math.pi))))
    _, way = _run_until(fleet, 30, LOST)
    way += _run_until(fleet, 1, STUCK)[1]
    _run_until(fleet, 15, "driving")
    is_sure = fleet.robots[0].status.state != LOST
    is_right = fleet.believed[0].pose.distance_to(world.poses[0]) < 0.3
    fleet.locate(0)
    return way, is_sure and is_right, is_sure and not is_right


def speed(folder: Path) -> None:
    """Robot-seconds simulated in a second, with recording on, once the tours are built."""

    def rows() -> Rows:
        for name in map_names("office"):
            rates = []
            for keys in ({"conditions": "ideal"}, {}, {"people": 3}):
                site = load_site(initialised(folder, name, **keys)).with_starts(0)
                (out := folder / f"{name} {len(rates)}").mkdir()
                rates.append(round(rate_in_last_lap(out, site)))
            expect(rates[1] >= _LEAST_RATE, f"{name}: {rates[1]} robot-seconds a second")
            yield name, *rates

    print_table(("Map", "Ideal", "Realistic", "With three people"), rows())


if __name__ == "__main__":
    run_parts(__doc__, efficiency, overlap, people, furniture, mishaps, speed)
