"""Checks that every robot always has a dock within reach, and that shared docks are enough."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

import numpy as np

from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import SLACK
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.access import own_site, usable_docks
from epc_coverage.world.opening_hours import when_most_is_closed
from epc_coverage.world.site import Site
from epc_coverage.world.starts import fault_of_place


def check_shared_docks(site: Site) -> None:
    """Also refuses a robot's own dock in a zone that has hours."""
    scenario, shut = site.scenario, when_most_is_closed(site)
    sharers = [number for number, robot in enumerate(scenario.robots) if robot.shared_docks]
    if sharers:
        _check_places(site, sharers)
    for number, robot in enumerate(scenario.robots):
        key = f"robots[{number}].{'dock' if robot.dock else 'battery'}"
        docks = usable_docks(site, number)
        if robot.start and robot.shared_docks:
            own = own_site(site, number)
            docks = [
                d for d in docks if own.piece_at(*d.pose[:2]) == own.piece_at(*robot.start[:2])
            ]
        if robot.docks and not docks:
            cure = "Move a dock further from the wall or onto its floor, or give it its own 'dock'."
            problem = f"{robot.name} fits onto none of the shared docks, or can reach none"
            raise InputError(scenario.source, key, problem, cure)
        if robot.docks and shut.closed and not _has_open_dock(shut, number):
            problem = f"{robot.name} can charge only in a zone that has hours, or behind one"
            cure = "Move the dock out of it, or give the whole site the 'hours' in its place."
            raise InputError(scenario.source, key, problem, cure)


def shared_dock_warnings(site: Site) -> list[str]:
    scenario = site.scenario
    sharers = [robot for robot in scenario.robots if robot.shared_docks]
    if scenario.docks and not sharers:
        return ["No robot uses the shared docks. Those that do have a 'battery' and no 'dock'."]
    if (needed := docks_needed(sharers)) > len(scenario.docks) + SLACK:
        return [
            f"The robots need {needed:.1f} docks on average, and share {len(scenario.docks)}. They "
            f"will wait for a dock, and batteries may run flat. Use {math.ceil(needed)} or more."
        ]
    return []


def docks_needed(robots: Iterable[RobotSpec]) -> float:
    """How many of them charge at a time, on average."""
    return sum(r.battery.charge_time / (r.battery.charge_time + r.battery.runtime) for r in robots)


def _has_open_dock(shut: Site, robot: int) -> bool:
    has_floor = own_site(shut, robot).free is not own_site(shut.opened, robot).free
    return has_floor and bool(usable_docks(shut, robot))


def _check_places(site: Site, sharers: list[int]) -> None:
    scenario = site.scenario
    used = {dock for number in sharers for dock in usable_docks(site, number)}
    narrowest = min((scenario.robots[number] for number in sharers), key=lambda r: r.radius)
    for position, dock in enumerate(scenario.docks):
        if dock not in used:
            x, y = dock.pose[:2]
            fault = fault_of_place(narrowest, (), site.grid, site.free, x, y)
            row, col = site.nearest_floor_cell(x, y)
            near_x, near_y = site.grid.centres(np.array([row]), np.array([col]))[0]
            raise InputError(
                scenario.source,
                f"docks[{position}].pose",
                f"{narrowest.name} at [{x:g}, {y:g}] {fault or 'is too far from its floor'}",
                f"The nearest floor is at [{near_x:.3f}, {near_y:.3f}].",
            )
    for one, other in itertools.combinations(scenario.all_docks, 2):
        if one in scenario.docks and math.dist(one.pose[:2], other.pose[:2]) < 2 * narrowest.radius:
            key = f"docks[{scenario.docks.index(one)}].pose"
            problem = f"robots on '{one.name}' and on '{other.name}' would touch"
            raise InputError(scenario.source, key, problem, "Move them further apart.")
