"""The cells of a grid that a polygon, a line or the cells of another grid lie on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from epc_coverage.arrays import Floats, Mask
from epc_coverage.geometry.grid import Grid
from epc_coverage.geometry.polygon import Corner, Polygon, edges

# In cells. An edge that is typed to lie between two cells misses by less, through rounding.
_ROUNDING = 1e-6


def polygon_cells(corners: Polygon, grid: Grid) -> Mask:
    """The cells whose centres the polygon contains, by the even-odd rule."""
    x, y = grid.axes()
    x, y = x.ravel(), y.ravel()
    low, high = np.searchsorted(y, (min(c[1] for c in corners), max(c[1] for c in corners)))
    # Each edge flips a row from the first centre that is not left of it.
    flips = np.zeros((high - low, x.size + 1), bool)
    for (ax, ay), (bx, by) in edges(corners):
        rows = np.arange(*np.searchsorted(y, sorted((ay, by))))
        flips[rows - low, np.searchsorted(x, ax + (y[rows] - ay) * (bx - ax) / (by - ay))] ^= True
    inside = np.zeros(grid.shape, bool)
    inside[low:high] = np.logical_xor.accumulate(flips[:, :-1], axis=1)
    return inside


def overlapped_cells(corners: Polygon, grid: Grid) -> Mask:
    """The cells that share some area with the polygon. To touch a cell is not enough."""
    cells = polygon_cells(corners, grid)
    # A cell that no edge enters lies wholly inside or outside, as its centre does.
    for a, b in edges(corners):
        _mark_segment(cells, _in_cells(a, grid), _in_cells(b, grid), _ROUNDING)
    return cells


def line_cells(points: Sequence[Corner], grid: Grid) -> Mask:
    """The cells under a point or a polyline, joined by their sides so that nothing slips between.

    What lies on the border of two cells is in the upper or the right one.
    """
    cells = np.zeros(grid.shape, bool)
    places = [_in_cells(point, grid, _ROUNDING) for point in points]
    for a, b in pairwise([places[0], *places]):
        _mark_segment(cells, a, b, 0.0)
    return cells


def cells_under(marked: Mask, source: Grid, grid: Grid) -> Mask:
    """The cells of `grid` that share some area with a marked cell of `source`."""
    for axis in (0, 1):
        offset = grid.origin[1 - axis] - source.origin[1 - axis]
        borders = (offset + np.arange(grid.shape[axis] + 1) * grid.cell) / source.cell
        marked = _any_between(marked, borders, _ROUNDING * min(grid.cell / source.cell, 1)).T
    return np.ascontiguousarray(marked)


def _any_between(marked: Mask, borders: Floats, inset: float) -> Mask:
    """For each two borders in turn, the union of the rows that reach between them."""
    first = np.floor(borders[:-1] + inset).clip(0, len(marked)).astype(int)
    stop = np.ceil(borders[1:] - inset).clip(0, len(marked)).astype(int)
    return np.array([marked[a:b].any(axis=0) for a, b in zip(first, stop, strict=True)])


def _in_cells(point: Corner, grid: Grid, shift: float = 0.0) -> Corner:
    (x, y), (left, bottom) = point, grid.origin
    return (x - left) / grid.cell + shift, (y - bottom) / grid.cell + shift


def _mark_segment(cells: Mask, a: Corner, b: Corner, inset: float) -> None:
    """Mark the cells that it meets once each has shrunk by `inset` on every side."""
    (ax, ay), (bx, by) = sorted((a, b), key=lambda point: point[1])
    first, last = max(math.floor(ay + inset), 0), min(math.floor(by - inset), len(cells) - 1)
    for row in range(first, last + 1):
        left, right = ax, bx
        if ay < by:
            low, high = max(row + inset, ay), min(row + 1 - inset, by)
            left, right = (ax + (y - ay) / (by - ay) * (bx - ax) for y in (low, high))
        start, stop = math.floor(min(left, right) + inset), math.floor(max(left, right) - inset) + 1
        cells[row, max(start, 0) : max(stop, 0)] = True
