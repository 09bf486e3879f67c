"""Checks that a scenario's keys, each valid by itself, agree with each other."""

from __future__ import annotations

import difflib
import math
from collections.abc import Sequence
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import SLACK
from epc_coverage.scenario import values
from epc_coverage.scenario.events import Event
from epc_coverage.scenario.model import FIXED_LAW, Scenario, Zone
from epc_coverage.scenario.robot_spec import Dock, RobotSpec


def check_consistency(scenario: Scenario) -> None:
    """Raises an `InputError` for the first disagreement."""
    for position, robot in enumerate(scenario.robots):
        _check_footprint(scenario.source, f"robots[{position}].footprint", robot)
        _check_lidar_mount(scenario.source, f"robots[{position}].lidar_mount", robot)
    _check_regions(scenario)
    _check_unique(scenario.source, "robots", scenario.robots)
    _check_unique(scenario.source, "zones", scenario.zones)
    _check_unique(scenario.source, "docks", scenario.docks)
    _check_zones_robots(scenario)
    _check_namespaces(scenario)
    _check_events(scenario)
    _check_step(scenario)
    _check_falloff(scenario)
    _check_lane_overlap(scenario)


def _check_footprint(path: Path, key: str, robot: RobotSpec) -> None:
    reach = max((math.hypot(*corner) for corner in robot.footprint or ()), default=0.0)
    if reach > robot.coverage_radius + SLACK:
        raise InputError(
            path,
            key,
            f"reaches {reach:.4g} m from the robot's centre, past its coverage_radius of "
            f"{robot.coverage_radius:g}",
            f"Shrink it, or write 'coverage_radius: {math.ceil((reach - SLACK) * 1e3) / 1e3:g}'.",
        )


def _check_lidar_mount(path: Path, key: str, robot: RobotSpec) -> None:
    if math.hypot(robot.lidar_mount.x, robot.lidar_mount.y) > robot.radius + SLACK:
        cure = "Give x and y in metres from its centre, or raise its radius."
        raise InputError(path, key, "lies outside the robot's body", cure)


def _check_regions(scenario: Scenario) -> None:
    if scenario.regions and scenario.law != FIXED_LAW:
        problem = "is given together with a law"
        raise InputError(scenario.source, "regions", problem, "Keep one of the two.")


def _check_unique(path: Path, key: str, entries: Sequence[RobotSpec | Zone | Dock]) -> None:
    seen = set()
    for position, entry in enumerate(entries):
        if entry.name in seen:
            raise InputError(
                path,
                f"{key}[{position}].name",
                f"'{entry.name}' is a duplicate",
                "Give each its own name.",
            )
        seen.add(entry.name)


def _check_zones_robots(scenario: Scenario) -> None:
    for position, zone in enumerate(scenario.zones):
        for name in zone.robots or ():
            if name not in scenario.names:
                where = scenario.source, f"zones[{position}].robots"
                cure = values.suggest(name, scenario.names)
                raise InputError(*where, f"no robot is called '{name}'", cure)


def check_zone_name(scenario: Scenario, name: str, key: str) -> None:
    names = {zone.name.lower(): zone.name for zone in scenario.zones}
    if name not in (zone.name for zone in scenario.zones):
        near = difflib.get_close_matches(name.lower(), names, 1, 0.5)
        cure = f"Use one of: {', '.join(names.values())}." if names else "Add it to 'zones'."
        cure = f"Did you mean '{names[near[0]]}'?" if near else cure
        raise InputError(scenario.source, key, f"no zone is called '{name}'", cure)


def _check_namespaces(scenario: Scenario) -> None:
    users: dict[str, str] = {}
    for position, robot in enumerate(scenario.robots):
        if (first := users.setdefault(robot.own_namespace, robot.name)) != robot.name:
            problem = f"is {first}'s too, so each would get the other's scans and commands"
            cure = "Start each robot's drivers and Nav2 in a namespace of their own."
            raise InputError(scenario.source, f"robots[{position}].namespace", problem, cure)


def _check_events(scenario: Scenario) -> None:
    robots = {robot.name: robot for robot in scenario.robots}
    for position, event in enumerate(scenario.events):
        _check_event_keys(scenario.source, f"events[{position}]", event)
        if event.order:
            check_zone_name(scenario, event.order[1], f"events[{position}].{event.order[0]}")
        for key, name in event.robots():
            where = scenario.source, f"events[{position}].{key}"
            if name not in robots:
                cure = values.suggest(name, robots)
                raise InputError(*where, f"no robot is called '{name}'", cure)
            if key == "drain" and not robots[name].docks:
                raise InputError(*where, f"{name} has no battery to drain", "Give it a 'dock'.")


def _check_event_keys(path: Path, key: str, event: Event) -> None:
    is_pose = isinstance(event.to, tuple)
    if event.carry and not is_pose:
        cure = "Write it like {carry: tb1, to: [1, 1, 0]}."
        raise InputError(path, f"{key}.to", "must be the pose where carry ends", cure)
    if not event.carry and (event.drain is None) != (event.to is None):
        cure = "Write it like {drain: tb1, to: 0.2} or {carry: tb1, to: [1, 1, 0]}."
        raise InputError(path, f"{key}.to", "goes with drain or carry", cure)
    if event.drain and is_pose:
        cure = "Write it like {drain: tb1, to: 0.2}."
        raise InputError(path, f"{key}.to", "must be the charge that drain leaves", cure)
    if event.low is not None and not event.obstacle:
        raise InputError(path, f"{key}.low", "is for an obstacle", "Remove it.")
    can_end = event.obstacle or event.network or event.wedge or event.blind or event.drop
    if event.lasts < math.inf and not can_end:
        problem = "is for an obstacle, a drop, a wedge, a blind lidar or the network"
        cure = "Remove it. A failure ends with a 'recover' event, and a closure with an 'open'."
        raise InputError(path, f"{key}.lasts", problem, cure)


def _check_step(scenario: Scenario) -> None:
    for robot in scenario.robots:
        if scenario.step * robot.speed > robot.radius + SLACK:
            raise InputError(
                scenario.source,
                "step",
                f"{robot.name} would drive further than its radius in {scenario.step:g} s",
                f"Lower its speed, or use a step below {robot.radius / robot.speed:.3g}.",
            )


def _check_falloff(scenario: Scenario) -> None:
    for position, robot in enumerate(scenario.robots):
        if robot.falloff and scenario.gain == "pointwise" and robot.production == math.inf:
            raise InputError(
                scenario.source,
                f"robots[{position}].falloff",
                "has no effect while production is unlimited",
                "Add 'production', the most that a second adds to a cell at the robot's centre.",
            )


def _check_lane_overlap(scenario: Scenario) -> None:
    narrowest = min(scenario.robots, key=lambda robot: robot.swath_width)
    if scenario.lane_overlap and scenario.lane_overlap >= narrowest.swath_width - SLACK:
        raise InputError(
            scenario.source,
            "lane_overlap",
            f"{scenario.lane_overlap:g} m leaves nothing of {narrowest.name}'s swath",
            f"Use less than its width, {narrowest.swath_width:.4g} m.",
        )
