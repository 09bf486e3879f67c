"""The cells that a tool sweeps along a straight chord, a row at a time.

Coordinates are (col, row) in cells, with centres at whole numbers.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.compiled import compiled, inlined
from epc_coverage.geometry.sight import in_sight
from epc_coverage.planning.tours.hull import trace_hull

# From x and y to x and y, and the yaw at either end, which only a brush with an outline needs.
Chord = tuple[float, float, float, float, float, float]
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
    # Of a tool that faces one way, in the lattice's rows. It lies within `reach`.
    outline: Floats = np.empty((0, 2))


UNSHADED = Brush(0.0, 0, np.zeros((1, 1), np.int32), np.zeros((1, 1, 1), np.bool_))


@inlined
def on_lattice(brush: Brush, x: float, y: float) -> tuple[float, float]:
    cos, sin, u0, v0 = brush.placement
    return u0 + cos * x + sin * y, v0 + cos * y - sin * x


@inlined
def _rows_of(ay: float, by: float, reach: float, height: int) -> tuple[int, int]:
    return max(math.ceil(min(ay, by) - reach), 0), min(math.floor(max(ay, by) + reach) + 1, height)


@inlined
def trace(brush: Brush, chord: Chord, edges: Floats) -> tuple[int, int]:
    """Write each swept row's leftmost and rightmost x. Returns the rows, as start and stop."""
    ax, ay, bx, by, first, last = chord
    if len(brush.outline):
        start = ax, ay, math.cos(first), math.sin(first)
        return trace_hull(brush.outline, start, (bx, by, math.cos(last), math.sin(last)), edges)
    low, high = _rows_of(ay, by, brush.reach, len(edges))
    # The right edge is furthest out where the chord's point is `out` below the row, or else at
    # the chord's nearer end. This has no branches, which random moves would keep mispredicting.
    rise = by - ay if abs(by - ay) > 1e-9 else 1e-9
    slope, square = (bx - ax) / rise, brush.reach**2
    out = -slope * brush.reach / math.sqrt(1 + slope * slope)
    bottom, top = min(0.0, rise), max(0.0, rise)
    for row in range(np.uint32(low), np.uint32(max(high, low))):
        y = row - ay
        left, right = min(max(y + out, bottom), top), min(max(y - out, bottom), top)
        edges[row, 0] = ax + slope * left - math.sqrt(max(square - (y - left) ** 2, 0.0))
        edges[row, 1] = ax + slope * right + math.sqrt(max(square - (y - right) ** 2, 0.0))
    return low, high


@inlined
def span_of(edges: Floats, brush: Brush, row: int, width: int) -> tuple[int, int]:
    """The first column within a row's traced edges, and one past the last."""
    columns, at = 1 << brush.density, np.uint32(row)
    first = max(math.ceil(edges[at, 0] * columns), 0)
    return first, max(min(math.floor(edges[at, 1] * columns) + 1, width), first)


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
    brush: Brush, room: Ints, path: Floats, shape: tuple[int, int], apart: int
) -> tuple[Ints, Ints]:
    """`room` is empty unless walls shade the tool, which then looks from each chord's end."""
    height, width = shape
    # Cells are noted within the path's own bounds, so a short path costs little.
    top, bottom = _rows_of(path[:, 1].min(), path[:, 1].max(), brush.reach, height)
    west, east = _rows_of(path[:, 0].min(), path[:, 0].max(), brush.reach + 1, width)
    last = np.full((max(bottom - top, 0), max(east - west, 0)), -apart - 1, np.int32)
    cells, segments = [0][:0], [0][:0]
    edges, yaw = np.empty((height, 2)), math.nan
    for k in range(len(path) - 1):
        (ax, ay), (bx, by) = path[k], path[k + 1]
        if len(brush.outline) and ax == bx and ay == by:
            continue
        before, yaw = yaw, math.atan2(by - ay, bx - ax) if len(brush.outline) else 0.0
        chord = ax, ay, bx, by, yaw if math.isnan(before) else before, yaw
        low, high = trace(brush, chord, edges)
        for row in range(low, high):
            first, stop = span_of(edges, brush, row, width)
            for col in range(first, stop):
                is_new = k - last[row - top, col - west] > apart
                if is_new and (not len(room) or in_sight(room, by, bx, row, col)):
                    cells.append(row * width + col)
                    segments.append(k)
                    last[row - top, col - west] = k
    return np.array(cells), np.array(segments)
