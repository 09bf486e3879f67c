"""Covers a map's walls with few boxes, since each costs Gazebo time at every step and scan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Mask, Window
from epc_coverage.geometry.grid import Grid, bounding_window


class Box(NamedTuple):
    """A block of wall.

    In metres, in the map's frame: its centre, and its extent along x and y.
    """

    x: float
    y: float
    width: float
    depth: float


def wall_boxes(grid: Grid, free: Mask) -> list[Box]:
    """Boxes, which may overlap, on no free cell and on every other cell that touches one.

    The map's edge is a wall too. What lies deeper in a wall can be neither seen nor touched.
    """
    solid = ~np.pad(free, 1)
    bare = solid & ndimage.binary_dilation(~solid, EIGHT_NEIGHBOURS)
    boxes = []
    for row, col in np.argwhere(bare).tolist():
        if bare[row, col]:
            wide, tall = _grow(solid, row, col), _grow(solid.T, col, row)[::-1]
            window = max(wide, tall, key=lambda window: np.count_nonzero(bare[window]))
            boxes.append(_box(grid, window, bounding_window(bare[window])))
            bare[window] = False
    return boxes


def _grow(solid: Mask, row: int, col: int) -> Window:
    """The solid run along a cell's row, thickened by as many rows as are solid all along it."""
    gaps = np.flatnonzero(~solid[row])
    after = int(gaps.searchsorted(col))
    cols = slice(
        int(gaps[after - 1]) + 1 if after else 0,
        int(gaps[after]) if after < len(gaps) else solid.shape[1],
    )
    low, high = row, row + 1
    while low > 0 and solid[low - 1, cols].all():
        low -= 1
    while high < len(solid) and solid[high, cols].all():
        high += 1
    return slice(low, high), cols


def _box(grid: Grid, window: Window, part: Window) -> Box:
    """Of a `part` of a `window` on the padded map."""
    y, x = (
        (outer.start - 1 + (inner.start + inner.stop) / 2) * grid.cell
        for outer, inner in zip(window, part, strict=True)
    )
    depth, width = ((inner.stop - inner.start) * grid.cell for inner in part)
    return Box(grid.origin[0] + x, grid.origin[1] + y, width, depth)
