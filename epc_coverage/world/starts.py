"""Where robots start and dock: checks the given places, and places the robots that have none."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Ints, Mask, Points
from epc_coverage.errors import InputError
from epc_coverage.geometry.geodesic import geodesic_distance
from epc_coverage.geometry.grid import SLACK, Grid
from epc_coverage.scenario.model import Scenario
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.zone_cells import zone_cells

# How far off the floor a dock may lie, through free cells.
MAX_OFF_FLOOR = 0.5
# Between bodies placed at random, so that each can drive off.
PLACING_GAP = 0.1


def entry_cell(
    grid: Grid, free: Mask, drivable: Mask, x: float, y: float, furthest: float = MAX_OFF_FLOOR
) -> tuple[int, int] | None:
    """The drivable cell nearest to a point through free cells, if one is near enough."""
    row, col = grid.cell_at(x, y)
    if not grid.holds(row, col) or not free[row, col]:
        return None
    if drivable[row, col]:
        return row, col
    window = grid.window_around(x, y, furthest + 2 * grid.cell)
    # 4-connected, since a wall drawn as a diagonal of single cells has no gaps.
    spaces, _ = ndimage.label(free[window])
    own_space = spaces == spaces[row - window[0].start, col - window[1].start]
    distance = geodesic_distance(grid.crop(window), own_space, x, y)
    distance[~drivable[window]] = np.inf
    rows, cols = np.unravel_index(np.argmin(distance), distance.shape)
    if distance[rows, cols] > furthest + SLACK:
        return None
    return int(rows) + window[0].start, int(cols) + window[1].start


def check_starts(
    scenario: Scenario,
    grid: Grid,
    free: Mask,
    fringe: Mask,
    drivables: Sequence[Mask],
    key: str = "start",
) -> dict[int, tuple[int, int]]:
    """By robot, the entry cell of its start, if given. `key` is what the user knows these as.

    The `fringe` is the cells that a keep-out takes without holding their centres. A body may
    stand on those, since a dock that was fixed to the floor beside a keep-out must stay valid.
    """
    entries = {}
    for position, (robot, drivable) in enumerate(zip(scenario.robots, drivables, strict=True)):
        if robot.start is None:
            continue
        x, y = robot.start[:2]
        entry = _entry_past_fringe(grid, free, fringe, drivable, x, y)
        problem = fault_of_place(robot, scenario.robots[:position], grid, free | fringe, x, y)
        if entry is None or problem:
            problem = problem or _barred(scenario, robot, grid)
            problem = problem or f"is more than {MAX_OFF_FLOOR} m from floor that it can drive on"
            others = [other for other in scenario.robots if other is not robot]
            spots = _clear_of(grid.centres(*np.nonzero(drivable)), robot, others)
            cure = "Use fewer robots."
            if len(spots):
                near_x, near_y = spots[np.argmin(np.hypot(*(spots - (x, y)).T))]
                cure = f"The nearest valid spot is [{near_x:.3f}, {near_y:.3f}]."
            raise InputError(
                scenario.source,
                f"robots[{position}].{key}",
                f"{robot.name} at [{x:g}, {y:g}] {problem}",
                cure,
            )
        entries[position] = entry
    return entries


def _barred(scenario: Scenario, robot: RobotSpec, grid: Grid) -> str:
    cell = grid.cell_at(*robot.start_pose[:2])
    for zone in scenario.zones:
        if not zone.admits(robot) and grid.holds(*cell) and zone_cells(zone, grid)[cell]:
            return f"is in the zone '{zone.name}', whose 'robots' does not name it"
    return ""


def check_docks(
    scenario: Scenario, grid: Grid, free: Mask, fringe: Mask, floors: Sequence[Ints]
) -> None:
    """A dock must be as good a place as a start, on its robot's own piece of floor.

    `floors` has each robot's `pieces`.
    """
    docked = replace(scenario, robots=tuple(replace(r, start=r.dock) for r in scenario.robots))
    drivables = [
        pieces > 0 if r.dock else free for r, pieces in zip(scenario.robots, floors, strict=True)
    ]
    for position, dock in check_starts(docked, grid, free, fringe, drivables, "dock").items():
        robot, pieces, floor = scenario.robots[position], floors[position], drivables[position]
        start = robot.start and _entry_past_fringe(grid, free, fringe, floor, *robot.start[:2])
        if pieces[start] != pieces[dock] if start else pieces.max() > 1:
            raise InputError(
                scenario.source,
                f"robots[{position}].dock",
                f"{robot.name} {'cannot' if start else 'might not'} reach it",
                "Give it a start on the same piece of floor as its dock.",
            )


def check_carries(scenario: Scenario, grid: Grid, free: Mask) -> None:
    """A robot can be set down wherever its body fits, in a keep-out too."""
    for position, event in enumerate(scenario.events):
        if event.carry:
            robot, (x, y, _) = scenario.robots[scenario.names.index(event.carry)], event.destination
            if problem := fault_of_place(robot, (), grid, free, x, y):
                raise InputError(
                    scenario.source,
                    f"events[{position}].to",
                    f"{robot.name} at [{x:g}, {y:g}] {problem}",
                    "Give a free spot, in metres in the map's frame.",
                )


def fringe_warnings(scenario: Scenario, grid: Grid, free: Mask) -> list[str]:
    """For the starts and docks that are valid only because a body may stand on the fringe."""
    return [
        f"At its {key}, {robot.name} touches a cell that a keep-out partly covers. "
        f"Move the {key} or the keep-out by a cell ({grid.cell:g} m)."
        for robot in scenario.robots
        for key, place in (("start", robot.start), ("dock", robot.dock))
        if place and fault_of_place(robot, (), grid, free, *place[:2])
    ]


def place_robots(
    scenario: Scenario, grid: Grid, floor: Mask, allowed: Callable[[int], Mask], seed: int
) -> Scenario:
    """The scenario with a full start for every robot.

    Missing ones are drawn from the part of the floor that is `allowed` to each robot.
    """
    random = np.random.default_rng(seed)
    spots = grid.centres(*np.nonzero(floor))
    spots = spots[random.permutation(len(spots))]
    robots = list(scenario.robots)

    for position, robot in enumerate(robots):
        if robot.start is not None:
            robots[position] = replace(robot, start=tuple(robot.start_pose))
            continue
        # On a roomy floor the first few spots do, which saves testing a million.
        own, few = allowed(position), spots[:100]
        clear = _clear_of(few[own[grid.cells_at(few)]], robot, robots)
        if not len(clear):
            spots = spots[_clear_cells(grid, robot, robots)[grid.cells_at(spots)]]
            clear = spots[own[grid.cells_at(spots)]]
        if not len(clear):
            placed = sum(other.start is not None for other in robots)
            raise InputError(
                scenario.source,
                "robots",
                f"{len(robots)} robots do not fit on {grid.area(floor):.2f} m² of floor",
                f"Use at most {placed}, or give each a start.",
            )
        start = (*map(float, clear[0]), float(random.uniform(-math.pi, math.pi)))
        robots[position] = replace(robot, start=start)
    return replace(scenario, robots=tuple(robots))


def _entry_past_fringe(
    grid: Grid, free: Mask, fringe: Mask, drivable: Mask, x: float, y: float
) -> tuple[int, int] | None:
    if entry := entry_cell(grid, free, drivable, x, y):
        return entry
    # A thin keep-out may be all fringe, and is crossed only by a robot that stands in it.
    cell, near = grid.cell_at(x, y), grid.window_around(x, y, 2 * MAX_OFF_FLOOR)
    if not grid.holds(*cell) or not fringe[near].any():
        return None
    way = free | fringe if fringe[cell] else free
    return entry_cell(grid, way, drivable, x, y, MAX_OFF_FLOOR + 2 * grid.cell)


def _clear_of(spots: Points, robot: RobotSpec, others: list[RobotSpec]) -> Points:
    for other in others:
        if other.start is not None:
            apart = np.hypot(*(spots - other.start[:2]).T)
            spots = spots[apart >= robot.radius + other.radius + PLACING_GAP]
    return spots


def _clear_cells(grid: Grid, robot: RobotSpec, others: list[RobotSpec]) -> Mask:
    """As `_clear_of` for every cell's centre, but looks only round each of the others."""
    clear = np.ones(grid.shape, bool)
    for other in others:
        if other.start is not None:
            gap = robot.radius + other.radius + PLACING_GAP
            x, y = other.start[:2]
            rows, cols = np.mgrid[grid.window_around(x, y, gap + grid.cell)]
            rows, cols = rows.ravel(), cols.ravel()
            clear[rows, cols] &= np.hypot(*(grid.centres(rows, cols) - (x, y)).T) >= gap
    return clear


def fault_of_place(
    robot: RobotSpec, earlier: tuple[RobotSpec, ...], grid: Grid, free: Mask, x: float, y: float
) -> str | None:
    row, col = grid.cell_at(x, y)
    if not grid.holds(row, col):
        return "is outside the map"
    if not free[row, col]:
        return "is inside a wall, a keep-out zone or unknown space"
    window = grid.window_around(x, y, robot.radius + grid.cell)
    # The padding is the wall outside the image; inside it, it is too far away to matter.
    rows, cols = np.nonzero(~np.pad(free[window], 1))
    walls = grid.crop(window).centres(rows - 1, cols - 1)
    if np.hypot(*(walls - (x, y)).T).min() - grid.cell / 2 < robot.radius - SLACK:
        return "touches a wall"
    for other in earlier:
        if other.start and math.dist(other.start[:2], (x, y)) < robot.radius + other.radius - SLACK:
            return f"touches {other.name}"
    return None
