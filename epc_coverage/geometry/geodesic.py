"""Distance along the floor."""

from __future__ import annotations

import itertools

import numpy as np
import skfmm
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.geometry.grid import Grid

# The march starts from a circle of this many cells, which places the source between centres.
# Under 1.5, it holds only cells that touch the source's own, so it never reaches over a wall.
_SOURCE_RADIUS = 1.49


def geodesic_distance(grid: Grid, passable: Mask, x: float, y: float) -> Floats:
    """Metres from a point in a passable cell to each cell; infinite where no way leads."""
    axis_x, axis_y = grid.axes()
    straight = np.sqrt((axis_x - x) ** 2 + (axis_y - y) ** 2)
    radius = _SOURCE_RADIUS * grid.cell
    near = straight <= radius
    walkable = _bridge_diagonals(passable)
    distance = np.full(grid.shape, np.inf)
    try:
        marched = skfmm.distance(np.ma.MaskedArray(straight - radius, ~walkable), dx=grid.cell)
        distance = np.ma.filled(marched + radius, np.inf)
    except ValueError:
        pass  # No contour to march from: all that can be reached lies within the circle.
    distance = np.where(near & walkable, straight, distance)
    distance[~passable] = np.inf
    return distance


def travel_seconds(grid: Grid, sources: Mask, passable: Mask, speeds: Floats | float) -> Floats:
    """From the nearest source to each cell, at each cell's m/s; infinite where no way leads."""
    seconds = np.where(sources, 0.0, np.inf)
    passable = _bridge_diagonals(passable | sources)
    if (ndimage.binary_dilation(sources) & passable & ~sources).any():
        front = np.ma.MaskedArray(np.where(sources, 0.0, 1.0), ~passable)
        marched = skfmm.travel_time(front, np.full(grid.shape, speeds, float), grid.cell, order=1)
        seconds = np.where(sources, 0.0, np.ma.filled(marched, np.inf))
    return seconds


def _bridge_diagonals(passable: Mask) -> Mask:
    """The floor is 8-connected and the march 4-connected, so open a cell beside each pinch."""
    low_left, low_right = passable[:-1, :-1], passable[:-1, 1:]
    high_left, high_right = passable[1:, :-1], passable[1:, 1:]
    bridged = passable.copy()
    bridged[:-1, 1:] |= low_left & high_right & ~high_left
    bridged[:-1, :-1] |= low_right & high_left & ~high_right
    return bridged


def nearest_of(sources: Mask, through: Mask) -> Ints:
    """Per cell, the flat index of the source that is fewest steps away; -1 if none leads there."""
    own = np.where(sources, np.arange(sources.size, dtype=np.int32).reshape(sources.shape), -1)
    padded = np.pad(own, 1, constant_values=-1)
    nearest, vacant = padded.ravel(), np.pad(through & ~sources, 1).ravel()
    steps = [r * padded.shape[1] + c for r, c in itertools.product((0, -1, 1), repeat=2)][1:]
    frontier = np.flatnonzero(nearest >= 0)
    while frontier.size:
        reached = []
        for step in steps:
            onward = frontier[vacant[frontier + step]] + step
            nearest[onward], vacant[onward] = nearest[onward - step], False
            reached.append(onward)
        frontier = np.concatenate(reached)
    return padded[1:-1, 1:-1]
