"""Docks for robots that are to be like one that has a dock, so that they take breaks too."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Mask
from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import Grid
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site
from epc_coverage.world.starts import PLACING_GAP

# Floor that must be left joined round a dock, beyond what a charging robot blocks.
_WAY_ROUND = 0.5


def site_with_fleet(scenario: Scenario, count: int) -> Site:
    """`count` robots like the first, which have docks if it has one."""
    scenario = scenario.with_fleet_size(count)
    site = build_site(scenario)
    if scenario.robots[0].dock is None or all(robot.dock for robot in scenario.robots):
        return site
    return build_site(_with_docks(site))


def _with_docks(site: Site) -> Scenario:
    """By a wall, near the first robot's dock, and where a robot that charges closes no way."""
    grid, robots = site.grid, list(site.scenario.robots)
    first = (robots[0].dock or ())[:2]
    blocked = 2 * robots[0].radius + PLACING_GAP
    xs, ys = grid.axes()
    # What robots can drive on while all charge, and where another dock would not be too near.
    passable, vacant = site.floor.copy(), site.floor.copy()

    def take(x: float, y: float) -> None:
        away = np.hypot(xs - x, ys - y)
        passable[away < blocked] = False
        vacant[away < 2 * blocked] = False

    for robot in robots:
        if robot.dock:
            take(*robot.dock[:2])
    inland = ndimage.binary_erosion(site.floor)
    for number, robot in enumerate(robots):
        if robot.dock:
            continue
        rows, cols = np.nonzero(
            vacant & (site.pieces == site.piece_at(*(robot.start or first)[:2]))
        )
        spots = grid.centres(rows, cols)
        spots = spots[np.lexsort((np.hypot(*(spots - first).T), inland[rows, cols]))]
        free = (spot for spot in spots.tolist() if not _closes_a_way(grid, passable, spot, blocked))
        if (spot := next(free, None)) is None:
            raise InputError(
                site.scenario.source,
                "robots",
                f"{len(robots)} docks do not fit on {grid.area(site.floor):.2f} m² of floor",
                f"Use at most {number} robots, or list each with its dock.",
            )
        take(*spot)
        dock = tuple(round(coordinate, 6) for coordinate in spot)
        # Placed at random, it might be on another piece of floor than its dock.
        start = robot.start or (dock if site.pieces.max() > 1 else None)
        robots[number] = replace(robot, dock=dock, start=start)
    return replace(site.scenario, robots=tuple(robots))


def _closes_a_way(grid: Grid, passable: Mask, spot: list[float], blocked: float) -> bool:
    x, y = spot
    window = grid.window_around(x, y, blocked + max(_WAY_ROUND, math.sqrt(2) * grid.cell))
    near = grid.crop(window)
    pieces, _ = ndimage.label(passable[window], EIGHT_NEIGHBOURS)
    xs, ys = near.axes()
    left = (pieces == pieces[near.cell_at(x, y)]) & (np.hypot(xs - x, ys - y) >= blocked)
    return bool(ndimage.label(left, EIGHT_NEIGHBOURS)[1] != 1)
