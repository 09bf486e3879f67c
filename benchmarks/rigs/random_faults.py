"""A fleet in realistic conditions, with people and random faults. A seed replays exactly.

The robots are the ones that the nodes run, but for less annealing of tours. A robot that fails
comes back from its checkpoints, and every fourth seed drives through the action servers.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from epc_coverage.errors import InputError
from epc_coverage.robot.behaviour.commands import FORGET, Command
from epc_coverage.robot.messages import CHARGING, IMMOBILE, Beacon
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Zone
from epc_coverage.sim.fleet import REALISTIC, Fleet
from epc_coverage.sim.run import simulate
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site

from .annealing import little_annealing
from .random_floors import MARGIN, Box, Floor, Random, four_rooms, given_map
from .random_rules import draw_features, saved_anew, with_features
from .safety_watch import SafetyWatch

# Faults begin within the first and last up to the second. In every fifth seed one lasts the third.
FAULTS_BEGIN_S, SHORT_FAULT_S, LONG_FAULT_S = 120, 90, 600
# Then the fleet has this long to be whole again, and this many ideal laps more.
CALM_S, CALM_LAPS = 400, 4
WITH_SERVERS = replace(REALISTIC, uses_nav2=True, relays_nav2=True, base_docks=True)
EVENTS = (
    "fail",
    "drain",
    "lossy",
    "split",
    "door",
    "crate",
    "wedge",
    "blind",
    "carry",
    "low",
    "drop",
)

Act = Callable[[Fleet], object]


def play(folder: Path, seed: int, maps: Sequence[Path] = ()) -> SafetyWatch:
    """Raises AssertionError if the fleet fails. Every seventh seed plays on one of the `maps`."""
    random, is_long = np.random.default_rng(seed), seed % 5 == 4
    robots = int(random.integers(3, 5))
    if maps and seed % 7 == 6:
        floor = given_map(maps[seed // 7 % len(maps)], random, robots)
    else:
        floor = four_rooms(folder, random, robots)
    site = _random_site(folder, floor, random, is_long, seed).with_starts(seed)
    calm_from = FAULTS_BEGIN_S + (LONG_FAULT_S if is_long else SHORT_FAULT_S)
    watch, script = SafetyWatch(site), _Script(site, floor, random, calm_from, folder)

    def is_whole() -> bool:
        """All are at work or charging, every cell has one owner, and nearly all are swept anew."""
        return (
            watch.now % 5 == 0
            and watch.swept_since(calm_from).mean() > 0.95
            and not set(watch.states) & (IMMOBILE - {CHARGING})
            and all(robot.partition.agent.settled for robot in watch.fleet.robots)
            and all(robot.site is site for robot in watch.fleet.robots)
            and bool((watch.owners_per_cell() == 1).all())
        )

    duration = 5 * round((calm_from + CALM_S + CALM_LAPS * site.ideal_lap) / 5)
    options = WITH_SERVERS if seed % 4 == 1 else REALISTIC
    with little_annealing():
        simulate(site, seed, duration, [watch, script], is_whole, options)
    swept = watch.swept_since(calm_from).mean()
    assert is_whole(), f"it does not recover: {watch.states}, {swept:.0%} swept"
    return watch


class _Script:
    """An observer that plays the faults for which a scenario has no event."""

    def __init__(
        self, site: Site, floor: Floor, random: Random, calm_from: float, folder: Path
    ) -> None:
        # The stairs are gone by then, and only an operator can say so.
        numbers = range(len(site.scenario.robots))
        self._due: list[tuple[float, Act]] = [
            (calm_from, functools.partial(_command, robot, FORGET)) for robot in numbers
        ]
        for _ in range(random.integers(1, 4)):
            time, lasts = _random_span(random)
            begin, end = self._random_fault(site, floor, random, folder, calm_from)
            self._due += [(time, begin), (time + lasts, end)]
        self._due.sort(key=lambda step: step[0])

    def __call__(self, _: list[Beacon], fleet: Fleet) -> None:
        # A command that a dead robot cannot confirm is given again.
        if self._due and self._due[0][0] <= fleet.now:
            due = self._due
            self._due = [(at, act) for at, act in due if at > fleet.now or act(fleet) is False]

    def _random_fault(
        self, site: Site, floor: Floor, random: Random, folder: Path, calm_from: float
    ) -> tuple[Act, ...]:
        robot, kind = int(random.integers(len(site.scenario.robots))), random.integers(6)
        if kind < 2:
            names = ("pause", "recall")[kind], "resume"
            return tuple(functools.partial(_command, robot, name) for name in names)
        if kind < 4:
            part = ("odometry", "servers")[kind - 2]
            failed = {event.fail for event in site.scenario.events}
            if part == "odometry" and site.scenario.names[robot] in failed:
                # It has moved unawares, and then comes back with the pose that it had before.
                self._due.append((calm_from, lambda fleet: fleet.locate(robot)))
            return tuple(functools.partial(_switch, robot, part, on) for on in (False, True))
        ward = Zone("hall", _corners(_box_around(floor.random_place(random), 1.0)), half_life=60)
        zones = (*site.scenario.zones, ward)
        revised = (
            build_site(replace(site.scenario, zones=zones))
            if kind == 4
            else saved_anew(site, folder, random)
        )
        return (lambda fleet: fleet.apply(revised)), (lambda fleet: fleet.apply(site))


def _command(robot: int, name: str, fleet: Fleet) -> bool:
    return fleet.is_alive(robot) and fleet.robots[robot].command(Command(name, fleet.now)).obeyed


def _switch(robot: int, part: str, is_on: bool, fleet: Fleet) -> None:
    hardware = fleet.hardware[robot]
    if part == "odometry":
        hardware.odometry_works = is_on
    else:
        for server in hardware.servers.values():
            server.is_up = is_on


def _random_site(folder: Path, floor: Floor, random: Random, is_long: bool, seed: int) -> Site:
    """No charge outlasts a long fault that it meets when low, so those runs begin with plenty."""
    battery = {"runtime": 7200 if is_long else 1800, "charge_time": 120}
    robots = [
        {"name": f"tb{n}", "dock": dock, "battery": battery | {"drain": random.uniform(1, 1.3)}}
        for n, dock in enumerate(floor.docks)
    ]
    names, events = [f"tb{n}" for n in range(len(robots))], []
    kinds = [kind for kind in EVENTS if not (is_long and kind == "drain")]
    for n, kind in enumerate(random.choice(kinds, random.integers(5, 9)).tolist()):
        time, lasts = _random_span(random)
        lasts = LONG_FAULT_S if is_long and not n else lasts
        events += _events(kind, time, lasts, names, floor, random)
    # An operator looks in at the end, for a robot that may be unable to find itself: one that was
    # carried, or switched off while its wheels slipped.
    calm_from = FAULTS_BEGIN_S + (LONG_FAULT_S if is_long else SHORT_FAULT_S)
    carried, wedged, failed = (
        {event[kind] for event in events if kind in event} for kind in ("carry", "wedge", "fail")
    )
    events += [{"time": calm_from, "locate": name} for name in sorted(carried | (wedged & failed))]
    keys = {
        "version": 1,
        "map": str(floor.site.scenario.map),
        "conditions": "realistic",
        "people": int(random.integers(3)),
        "margin": MARGIN,
        "half_life": max(300, round(2 * floor.site.ideal_lap)),
    }
    keys |= {"robots": robots, "events": events}
    drawing = np.random.default_rng([seed, 1])
    features = draw_features(drawing)
    while True:
        document = with_features(keys, features, floor, drawing)
        (folder / "scenario.yaml").write_text(yaml.safe_dump(document))
        try:
            return build_site(read_scenario(folder / "scenario.yaml"))
        except InputError as error:
            # A zone with hours has been drawn over a dock, or over the way to it.
            if "has hours" not in str(error):
                raise


def _events(
    kind: str, time: int, lasts: int, names: list[str], floor: Floor, random: Random
) -> list[dict[str, Any]]:
    name, place = str(random.choice(names)), floor.random_place(random)
    span = {"time": time, "lasts": lasts}
    if kind == "fail":
        return [{"time": time, "fail": name}, {"time": time + lasts, "recover": name}]
    if kind == "carry":
        carry = {"time": time, "carry": name, "to": [*place, random.uniform(-3, 3)]}
        return [carry, {"time": time + lasts, "locate": name}]
    if kind == "drain":
        return [{"time": time, "drain": name, "to": random.uniform(0.25, 0.4)}]
    if kind in ("wedge", "blind"):
        return [span | {kind: name}]
    if kind == "lossy":
        keys = {"loss": random.uniform(0, 0.4), "delay": random.uniform(0, 1), "doubling": 0.1}
        return [span | {"network": keys | {"skew": 3600}}]
    if kind == "split":
        cut_off = random.choice(names, random.integers(1, 3), replace=False).tolist()
        return [span | {"network": {"cut_off": cut_off}}]
    door = floor.doors[random.integers(len(floor.doors))]
    box = door if kind == "door" else _box_around(place, 0.8 if kind == "drop" else 0.5)
    corners = [list(corner) for corner in _corners(box)]
    if kind == "drop":
        return [span | {"drop": corners}]
    return [span | {"obstacle": corners, "low": kind == "low"}]


def _random_span(random: Random) -> tuple[int, int]:
    return int(random.integers(FAULTS_BEGIN_S)), int(random.integers(5, SHORT_FAULT_S))


def _box_around(place: tuple[float, float], side: float) -> Box:
    return place[0] - side / 2, place[1] - side / 2, place[0] + side / 2, place[1] + side / 2


def _corners(box: Box) -> tuple[tuple[float, float], ...]:
    left, bottom, right, top = box
    return (left, bottom), (right, bottom), (right, top), (left, top)
