"""The cells that a round tool sweeps along a straight chord, a row at a time.

Coordinates are (col, row) in cells, with centres at whole numbers.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.compiled import compiled, inlined

Chord = tuple[float, float, float, float]
# From cells to a lattice's columns and rows: the scaled cosine and sine of its turn, and a shift.
Placement = tuple[float, float, float, float]


class Brush(NamedTuple):
    """A tool on a lattice, by default that of the cells' centres, and what hides cells from it."""

    # In the lattice's rows.
    reach: float
    # For a tool that walls can shade, the side of the blocks that share a view; else 0.
    block: int
    # Per block, its view in `views`, or 0 if nothing is hidden from it.
    view_of: Ints
    # Which cells are in sight, in a square around the block.
    views: Mask
    placement: Placement = (1.0, 0.0, 0.0, 0.0)
    # The lattice has 2 ** density columns to each row's spacing.
    density: int = 0


UNSHADED = Brush(0.0, 0, np.zeros((1, 1), np.int32), np.zeros((1, 1, 1), np.bool_))


@inlined
def on_lattice(brush: Brush, x: float, y: float) -> tuple[float, float]:
    cos, sin, u0, v0 = brush.placement
    return u0 + cos * x + sin * y, v0 + cos * y - sin * x


@inlined
def rows_of(chord: Chord, reach: float, height: int) -> tuple[int, int]:
    _, ay, _, by = chord
    return max(math.ceil(min(ay, by) - reach), 0), min(math.floor(max(ay, by) + reach) + 1, height)


@inlined
def flank_of(chord: Chord, reach: float) -> tuple[float, float, float]:
    """From the chord to the right-hand edge of its swath, and its columns per row."""
    ax, ay, bx, by = chord
    dx, dy = bx - ax, by - ay
    if abs(dy) < 1e-9:
        return 0.0, reach, 0.0
    scale = math.copysign(reach, dy) / math.sqrt(dx * dx + dy * dy)
    return dy * scale, -dx * scale, dx / dy


@inlined
def span_of(
    chord: Chord, flank: tuple[float, float, float], brush: Brush, row: int, width: int
) -> tuple[int, int]:
    """The first column within reach in a row, and one past the last."""
    ax, ay, bx, by = chord
    left, right, reach, columns = 1e6, -1e6, brush.reach, 1 << brush.density
    for x, y in ((ax, ay), (bx, by)):
        square = reach * reach - (row - y) * (row - y)
        if square >= 0:
            half = math.sqrt(square)
            left, right = min(left, x - half), max(right, x + half)
    out_x, out_y, slope = flank
    if (row - out_y - ay) * (row - out_y - by) < 0:
        right = max(right, ax + out_x + (row - out_y - ay) * slope)
    if (row + out_y - ay) * (row + out_y - by) < 0:
        left = min(left, ax - out_x + (row + out_y - ay) * slope)
    first = max(math.ceil(left * columns), 0)
    return first, max(min(math.floor(right * columns) + 1, width), first)


@inlined
def view_from(brush: Brush, chord: Chord) -> tuple[int, int, int]:
    """The view from a chord's middle, and the row and column of that view's first cell."""
    if brush.block == 0:
        return 0, 0, 0
    row = min(max(round((chord[1] + chord[3]) / 2) // brush.block, 0), brush.view_of.shape[0] - 1)
    col = min(max(round((chord[0] + chord[2]) / 2) // brush.block, 0), brush.view_of.shape[1] - 1)
    half = brush.views.shape[1] // 2
    return brush.view_of[row, col], row * brush.block - half, col * brush.block - half


@inlined
def is_seen(brush: Brush, view: tuple[int, int, int], row: int, col: int) -> bool:
    number, r, c = view[0], row - view[1], col - view[2]
    side = brush.views.shape[1]
    return number == 0 or (0 <= r < side and 0 <= c < side and bool(brush.views[number, r, c]))


@compiled
def first_passes(
    brush: Brush, path: Floats, shape: tuple[int, int], apart: int
) -> tuple[Ints, Ints]:
    height, width = shape
    # Cells are noted within the path's own bounds, so a short path costs little.
    top, bottom = rows_of((0.0, path[:, 1].min(), 0.0, path[:, 1].max()), brush.reach, height)
    west, east = rows_of((0.0, path[:, 0].min(), 0.0, path[:, 0].max()), brush.reach + 1, width)
    last = np.full((max(bottom - top, 0), max(east - west, 0)), -apart - 1, np.int32)
    cells, segments = [0][:0], [0][:0]
    for k in range(len(path) - 1):
        chord = path[k, 0], path[k, 1], path[k + 1, 0], path[k + 1, 1]
        flank, view = flank_of(chord, brush.reach), view_from(brush, chord)
        low, high = rows_of(chord, brush.reach, height)
        for row in range(low, high):
            first, stop = span_of(chord, flank, brush, row, width)
            for col in range(first, stop):
                if is_seen(brush, view, row, col):
                    if k - last[row - top, col - west] > apart:
                        cells.append(row * width + col)
                        segments.append(k)
                    last[row - top, col - west] = k
    return np.array(cells), np.array(segments)


def sight_table(free: Mask, wall_distance: Floats, floor: Mask, reach: float, cell: float) -> Brush:
    """What is in sight from each block of floor that is near a wall."""
    block = max(int(reach / 4), 2)
    rows, cols = np.nonzero(floor & (wall_distance < (1.5 * reach + block) * cell))
    shape = floor.shape[0] // block + 1, floor.shape[1] // block + 1
    # Each block looks out from its floor cell nearest to its middle.
    order = np.argsort(np.hypot(rows % block - block / 2, cols % block - block / 2), kind="stable")
    blocks, first = np.unique((rows // block * shape[1] + cols // block)[order], return_index=True)
    view_of = np.zeros(shape, np.int32)
    view_of.ravel()[blocks] = 1 + np.arange(blocks.size)
    side = 2 * (int(1.3 * reach) + block) + 1
    views = np.zeros((1 + blocks.size, side, side), np.bool_)
    _cast_views(free, rows[order[first]], cols[order[first]], block, views[1:])
    return Brush(reach, block, view_of, views)


@compiled
def _cast_views(free: Mask, rows: Ints, cols: Ints, block: int, views: Mask) -> None:
    side = views.shape[1]
    rays = 6 * side
    for number in range(len(rows)):
        row, col = rows[number], cols[number]
        top, west = row // block * block - side // 2, col // block * block - side // 2
        for ray in range(rays):
            dy, dx = math.sin(math.tau * ray / rays) / 2, math.cos(math.tau * ray / rays) / 2
            for step in range(2 * side):
                r, c = round(row + step * dy), round(col + step * dx)
                inside = 0 <= r - top < side and 0 <= c - west < side
                if not (
                    inside and 0 <= r < free.shape[0] and 0 <= c < free.shape[1] and free[r, c]
                ):
                    break
                views[number, r - top, c - west] = True
