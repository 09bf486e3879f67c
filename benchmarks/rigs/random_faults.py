"""A fleet on a random floor with random faults. A seed replays exactly.

The robots are the ones that the nodes run, with the planner as it is shipped. A robot that fails
comes back from its checkpoints, and every other seed drives through the action servers.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import Image

from epc_coverage.robot.behaviour.commands import Command
from epc_coverage.robot.messages import CHARGING, IMMOBILE, Beacon
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Zone
from epc_coverage.sim.fleet import IDEAL, Fleet
from epc_coverage.sim.run import simulate
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site

from .safety_watch import SafetyWatch

# Faults begin within the first, and none lasts longer than the second.
FAULTS_BEGIN_S, LONGEST_FAULT_S = 200, 90
# Then the fleet has this long to be whole again.
CALM_S = 330
WIDTH, HEIGHT, CELL = 8, 5, 0.05
WITH_SERVERS = replace(IDEAL, uses_nav2=True, base_docks=True)

Box = tuple[float, float, float, float]
Random = np.random.Generator


def play(folder: Path, seed: int) -> SafetyWatch:
    """Raises AssertionError if the fleet fails."""
    random = np.random.default_rng(seed)
    site, calm_from = (
        _random_site(folder, random).with_starts(seed),
        FAULTS_BEGIN_S + LONGEST_FAULT_S,
    )
    watch, script = SafetyWatch(site), _Script(site, random)

    def is_whole() -> bool:
        """All are at work or charging, every cell has one owner, and nearly all are swept anew."""
        return (
            watch.now % 5 == 0
            and watch.swept_since(calm_from).mean() > 0.97
            and not set(watch.states) & (IMMOBILE - {CHARGING})
            and all(robot.partition.agent.settled for robot in watch.fleet.robots)
            and bool((watch.owners_per_cell() == 1).all())
        )

    options = WITH_SERVERS if seed % 2 else IDEAL
    simulate(site, seed, calm_from + CALM_S, [watch, script], is_whole, options)
    assert is_whole(), "it does not recover"
    return watch


class _Script:
    """An observer that plays the faults for which a scenario has no event."""

    def __init__(self, site: Site, random: Random) -> None:
        self._due: list[tuple[float, Callable[[Fleet], object]]] = []
        for _ in range(random.integers(2, 5)):
            time, lasts = _random_span(random)
            begin, end = self._random_fault(site, random)
            self._due += [(time, begin), (time + lasts, end)]
        self._due.sort(key=lambda step: step[0])

    def __call__(self, _: list[Beacon], fleet: Fleet) -> None:
        # A command that a dead robot cannot confirm is given again.
        self._due = [(at, act) for at, act in self._due if at > fleet.now or act(fleet) is False]

    @staticmethod
    def _random_fault(site: Site, random: Random) -> tuple[Callable[[Fleet], object], ...]:
        robot, kind = int(random.integers(len(site.scenario.robots))), random.integers(6)
        if kind < 2:
            names = ("pause", "recall")[kind], "resume"
            return tuple(functools.partial(_command, robot, name) for name in names)
        if kind < 5:
            part = ("lidar", "odometry", "servers")[kind - 2]
            return tuple(functools.partial(_switch, robot, part, on) for on in (False, True))
        # Above the row of docks.
        x, y = random.uniform(0, WIDTH - 1), random.uniform(1.5, HEIGHT - 1)
        ward = Zone("ward", _corners((x, y, x + 1, y + 1)), half_life=60)
        revised = build_site(replace(site.scenario, zones=(ward,)))
        return (lambda fleet: fleet.apply(revised)), (lambda fleet: fleet.apply(site))


def _command(robot: int, name: str, fleet: Fleet) -> bool:
    return fleet.is_alive(robot) and fleet.robots[robot].command(Command(name, fleet.now)).obeyed


def _switch(robot: int, part: str, is_on: bool, fleet: Fleet) -> None:
    hardware = fleet.hardware[robot]
    if part == "lidar":
        hardware.lidar_works = is_on
    elif part == "odometry":
        hardware.odometry_works = is_on
    else:
        for server in hardware.servers.values():
            server.is_up = is_on


def _random_site(folder: Path, random: Random) -> Site:
    """Four rooms, three or four doors, and a row of docks in the first room."""
    x, y = (round(float(random.uniform(0.42, 0.58) * size), 1) for size in (WIDTH, HEIGHT))
    spans, doors = [(0, y), (y, HEIGHT), (0, x), (x, WIDTH)], []
    for wall in random.permutation(4)[: random.integers(3, 5)].tolist():
        width = float(random.uniform(0.7, 1.0))
        low = float(random.uniform(spans[wall][0] + 0.3, spans[wall][1] - 0.3 - width))
        doors.append((x, low, x + 0.1, low + width) if wall < 2 else (low, y, low + width, y + 0.1))
    grey = np.full((round(HEIGHT / CELL), round(WIDTH / CELL)), 254, np.uint8)
    for boxes, value in (([(x, 0, x + 0.1, HEIGHT), (0, y, WIDTH, y + 0.1)], 0), (doors, 254)):
        for left, bottom, right, top in np.round(np.array(boxes) / CELL).astype(int):
            grey[bottom:top, left:right] = value
    robots = [
        {
            "name": f"tb{n}",
            "dock": [0.5 + 0.6 * n, 0.19, -math.pi / 2],
            "battery": {"runtime": 1200, "charge_time": 120, "drain": random.uniform(1, 1.3)},
        }
        for n in range(random.integers(3, 5))
    ]
    names = [f"tb{n}" for n in range(len(robots))]
    events = [e for _ in range(random.integers(5, 9)) for e in _random_events(random, names, doors)]
    Image.fromarray(grey[::-1]).save(folder / "rooms.png")
    settings = {"image": "rooms.png", "resolution": CELL, "origin": [0, 0, 0], "negate": 0}
    thresholds = {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "rooms.yaml").write_text(yaml.safe_dump(settings | thresholds))
    keys = {"version": 1, "map": "rooms.yaml", "half_life": 300, "robots": robots, "events": events}
    (folder / "scenario.yaml").write_text(yaml.safe_dump(keys))
    return build_site(read_scenario(folder / "scenario.yaml"))


def _random_events(random: Random, names: list[str], doors: list[Box]) -> list[dict[str, Any]]:
    time, lasts = _random_span(random)
    name, kind = str(random.choice(names)), random.integers(7)
    if kind < 2:
        return [{"time": time, "fail": name}, {"time": time + lasts, "recover": name}]
    if kind == 2:
        return [{"time": time, "drain": name, "to": random.uniform(0.25, 0.4)}]
    if kind == 3:
        keys = {"loss": random.uniform(0, 0.4), "delay": random.uniform(0, 1), "doubling": 0.1}
        return [{"time": time, "network": keys | {"skew": 3600}, "lasts": lasts}]
    if kind == 4:
        cut_off = random.choice(names, random.integers(1, 3), replace=False).tolist()
        return [{"time": time, "network": {"cut_off": cut_off}, "lasts": lasts}]
    x, y = random.uniform(0, WIDTH - 0.5), random.uniform(0, HEIGHT - 0.5)
    door = doors[random.integers(len(doors))]
    corners = _corners(door if kind == 5 else (x, y, x + 0.5, y + 0.5))
    return [{"time": time, "obstacle": [list(corner) for corner in corners], "lasts": lasts}]


def _random_span(random: Random) -> tuple[int, int]:
    return int(random.integers(FAULTS_BEGIN_S)), int(random.integers(5, LONGEST_FAULT_S))


def _corners(box: Box) -> tuple[tuple[float, float], ...]:
    left, bottom, right, top = box
    return (left, bottom), (right, bottom), (right, top), (left, top)
