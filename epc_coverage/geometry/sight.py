"""Lines of sight between cells, for tools that reach far enough for walls to shade them."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.compiled import compiled, hot_loop, inlined

# A line of sight is sampled so often.
_PER_CELL = 4
# Beyond a ray's end, cells beside walls get a line of their own for so many cells.
_GRAZING = 8
# In place of `room_around`, for a tool that walls cannot shade.
NO_WALLS: Ints = np.empty((0, 0), np.uint8)


def room_around(free: Mask) -> Ints:
    """Per cell, how many king's moves lead to the nearest wall, up to 255."""
    moves = ndimage.distance_transform_cdt(np.pad(free, 1), "chessboard")[1:-1, 1:-1]
    return np.asarray(moves.clip(max=255), np.uint8)


@hot_loop
def in_sight(room: Ints | Mask, from_row: float, from_col: float, row: int, col: int) -> bool:
    """Whether only free cells lie between a point and a cell. Centres are at whole numbers.

    `room` marks the free cells. If it is from `room_around`, open floor is crossed in strides.
    """
    samples = int(_PER_CELL * max(abs(row - from_row), abs(col - from_col))) + 1
    rise, run = (from_row - row) / samples, (from_col - col) / samples
    k, r, c = 0, row, col
    while True:
        k += max(_PER_CELL * (room[r, c] - 1), 1)
        if k > samples:
            return True
        last_row, last_col = r, c
        r, c = math.floor(row + rise * k + 0.5), math.floor(col + run * k + 0.5)
        if not (0 <= r < room.shape[0] and 0 <= c < room.shape[1] and room[r, c]):
            return False
        # A wall drawn as a diagonal of single cells has no gaps.
        if not (room[last_row, c] or room[r, last_col]):
            return False


def empty_fan(reach: float) -> Floats:
    """For `in_fan`: per side of a square round the viewpoint, a place for each ray through it."""
    # The rays end less than a cell apart, so that no wall slips between two.
    return np.empty((4, 2 * math.ceil(reach) + 1))


@inlined
def in_fan(room: Ints, fan: Floats, y: float, x: float, row: int, col: int) -> bool:
    """As `in_sight`, but quick for many cells. Fill `fan` with -1 for each new viewpoint.

    A cell goes by the nearest ray, so the edge of a shadow may be up to half a cell off.
    """
    rise, run = row - y, col - x
    is_steep = abs(rise) > abs(run)
    along, across = (rise, run) if is_steep else (run, rise)
    away, half = abs(along), (fan.shape[1] - 1) / 2
    if away < 1:
        return in_sight(room, y, x, row, col)
    # Unsigned, which spares the test for an index from the end.
    side, ray = np.uint32(2 * is_steep + (along > 0)), np.uint32((across / away + 1) * half + 0.5)
    if fan[side, ray] < 0:
        way, slope = math.copysign(1.0, along), ray / half - 1
        rise, run = (way, slope) if is_steep else (slope, way)
        fan[side, ray] = _range(room, y, x, rise, run, half / math.sqrt(1 + slope * slope) + 1)
    if away < fan[side, ray]:
        return True
    # The ray may have grazed the very wall beside which the cell lies.
    is_doubtful = away < fan[side, ray] + _GRAZING and room[np.uint32(row), np.uint32(col)] == 1
    return is_doubtful and in_sight(room, y, x, row, col)


@inlined
def _range(room: Ints, y: float, x: float, rise: float, run: float, furthest: float) -> float:
    """How many times the ray's rise and run lead to the first wall."""
    steps, r, c = 0.0, math.floor(y + 0.5), math.floor(x + 0.5)
    last_row, last_col = r, c
    while steps < furthest and 0 <= r < room.shape[0] and 0 <= c < room.shape[1]:
        if not (room[r, c] and (room[last_row, c] or room[r, last_col])):
            break
        steps += max(room[r, c] - 1, 1 / _PER_CELL)
        last_row, last_col = r, c
        r, c = math.floor(y + rise * steps + 0.5), math.floor(x + run * steps + 0.5)
    return steps


def anchor_in_sight(
    free: Mask, floor: Mask, reach: float, coverable: Mask, anchor_rows: Ints, anchor_cols: Ints
) -> None:
    """Move each anchor to the nearest floor cell in sight, and clear `coverable` if none is."""
    span = min(int(reach), max(free.shape))
    offsets = np.indices((2 * span + 1, 2 * span + 1)).reshape(2, -1).T - span
    lengths = np.hypot(*offsets.T)
    nearest_first = offsets[np.argsort(lengths, kind="stable")[: np.sum(lengths <= reach)]]
    _anchor(room_around(free), floor.copy(), nearest_first, coverable, anchor_rows, anchor_cols)


@compiled
def _anchor(
    room: Ints, floor: Mask, offsets: Ints, coverable: Mask, anchor_rows: Ints, anchor_cols: Ints
) -> None:
    height, width = room.shape
    for row, col in np.argwhere(coverable & ~floor):
        coverable[row, col] = False
        for k in range(len(offsets)):
            r, c = row + offsets[k, 0], col + offsets[k, 1]
            on_floor = 0 <= r < height and 0 <= c < width and floor[r, c]
            if on_floor and in_sight(room, float(r), float(c), row, col):
                coverable[row, col] = True
                anchor_rows[row, col], anchor_cols[row, col] = r, c
                break
