"""Finds two flaws of maps made by SLAM: rays seen through glass, and lone specks."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Ints, Mask, Points
from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import SLACK, Grid
from epc_coverage.scenario.map_file import OccupancyMap
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.cell_classes import free_cells
from epc_coverage.world.starts import fault_of_place

# All lengths are in metres. Free space between unexplored cells is a ray if it is narrower.
_RAY_WIDTH = 1.0
# Unexplored cells this near a wall are the wall's own blur.
_WALL_BLUR = 0.1
# A way of this width between two places of this area is no ray, whatever its sides are.
_PASSAGE, _PLACE_M2 = 0.3, 4.0
# A speck fits in a square of this side.
_SPECK_SIZE = 0.1
# One that is nearer to a wall may be part of it. Specks that are nearer to each other may be
# the legs of a chair, or all that the lidar saw of a railing or a pane.
_OFF_WALLS, _OFF_SPECKS = 0.2, 0.5


class Trimmed(NamedTuple):
    """Map-sized: the free cells that are kept out of, and the others that count as free."""

    rays: Mask
    specks: Mask


def find_trimmed(scenario: Scenario, occupancy: OccupancyMap) -> Trimmed:
    free, cell = occupancy.free, occupancy.grid.cell
    small = _small_blots(free, cell)
    rays = _rays(free | small, occupancy.unexplored & ~small, cell) & free
    if "specks" not in scenario.trim:
        return Trimmed(rays, np.zeros_like(free))
    # Keep-outs count as walls, which lets a user say that a speck is real. So do rays even if
    # they stay, or clearing specks would widen them.
    walls = ~free_cells(scenario, replace(occupancy, free=free | small), rays=rays)
    return Trimmed(rays & ("rays" in scenario.trim), _lone(small, walls, cell))


def check_clear_of_specks(scenario: Scenario, grid: Grid, specks: Mask) -> None:
    """A trimmed speck may be real, so no robot may start or charge on one."""
    narrowest = min(scenario.robots, key=lambda robot: robot.radius)
    places = [
        (f"robots[{number}].{key}", robot, place)
        for number, robot in enumerate(scenario.robots)
        for key, place in (("start", robot.start), ("dock", robot.dock))
        if place
    ]
    places += [(f"docks[{n}].pose", narrowest, dock.pose) for n, dock in enumerate(scenario.docks)]
    for key, robot, (x, y, *_) in places:
        if fault_of_place(robot, (), grid, ~specks, x, y):
            problem = f"[{x:g}, {y:g}] touches a trimmed speck, which may be a table leg"
            cure = "Move it, or erase the speck from the map's image if nothing stands there."
            raise InputError(scenario.source, key, problem, cure)


def speck_warnings(grid: Grid, specks: Mask) -> list[str]:
    if not (count := len(speck_places(grid, specks))):
        return []
    return [
        f"Trimming takes {count} lone speck{'s' * (count > 1)} for floor, but a speck may be a "
        "table leg or a post, and a robot whose lidar misses it will hit it. Look at each in "
        "epc check --plot, and put a keep-out 'point' on those that are real."
    ]


def speck_places(grid: Grid, specks: Mask) -> Points:
    blots, count = ndimage.label(specks, EIGHT_NEIGHBOURS)
    cells = np.nonzero(specks)
    numbers, labels = blots[cells], np.arange(count) + 1
    return np.column_stack(
        [ndimage.mean(axis, numbers, labels) if count else [] for axis in grid.centres(*cells).T]
    )


def _small_blots(free: Mask, cell: float) -> Mask:
    blots, _ = ndimage.label(~free, EIGHT_NEIGHBOURS)
    sides = [max(part.stop - part.start for part in box) for box in ndimage.find_objects(blots)]
    # Rounded, so that cells of 5.04 cm do as those of 5 cm.
    is_small = np.array([np.inf, *sides]) <= round(_SPECK_SIZE / cell)
    return np.asarray(is_small[blots])


def _lone(small: Mask, walls: Mask, cell: float) -> Mask:
    blots, _ = ndimage.label(small, EIGHT_NEIGHBOURS)
    # The padding is the wall outside the image.
    by_wall = _within(np.pad(walls, 1, constant_values=True), _OFF_WALLS + cell, cell)[1:-1, 1:-1]
    groups, _ = ndimage.label(_within(small, (_OFF_SPECKS + cell) / 2, cell), EIGHT_NEIGHBOURS)
    is_alone = _neighbour_counts(groups, blots) == 1
    return np.asarray(small & is_alone[groups] & ~np.isin(blots, blots[by_wall & small]))


def _rays(free: Mask, unexplored: Mask, cell: float) -> Mask:
    """A morphological opening in which only the frontier to unexplored space erodes."""
    by_wall = _within(~free & ~unexplored, max(_WALL_BLUR, 1.5 * cell), cell)
    frontier = unexplored & ~by_wall & ndimage.binary_dilation(free)
    core = free & ~_within(frontier, _RAY_WIDTH / 2, cell)
    # Further than it was eroded, so that square corners come back.
    kept = free & _within(core, 0.75 * _RAY_WIDTH, cell)
    pieces, _ = ndimage.label(kept)
    is_place = np.bincount(pieces.ravel()) * cell**2 >= _PLACE_M2
    kept |= _passages(free, kept, pieces * is_place[pieces], cell)
    # The scraps that only a ray led to go with it.
    pieces, _ = ndimage.label(kept)
    is_scrap = np.bincount(pieces.ravel()) * cell**2 < _PLACE_M2
    by_ray = np.isin(pieces, pieces[ndimage.binary_dilation(free & ~kept)])
    return np.asarray(free & (~kept | (is_scrap[pieces] & by_ray)))


def _passages(free: Mask, kept: Mask, places: Ints, cell: float) -> Mask:
    """The narrow ways that join two places, so that trimming cuts off no room."""
    middles = free & ~_within(~free, _PASSAGE / 2, cell)
    ways, _ = ndimage.label(middles & (places == 0), EIGHT_NEIGHBOURS)
    joins = _neighbour_counts(ways, ndimage.maximum_filter(places * middles, 3)) > 1
    return free & ~kept & _within(joins[ways], _RAY_WIDTH / 2, cell)


def _neighbour_counts(labels: Ints, others: Ints) -> Ints:
    """Per label, how many of the other labels it shares a cell with."""
    both = (labels > 0) & (others > 0)
    pairs = np.unique(np.column_stack([labels[both], others[both]]), axis=0)
    return np.bincount(pairs[:, 0], minlength=labels.max() + 1)


def _within(cells: Mask, metres: float, cell: float) -> Mask:
    if not cells.any():
        return cells
    return np.asarray(ndimage.distance_transform_edt(~cells) * cell <= metres + SLACK)
