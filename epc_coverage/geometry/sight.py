"""Lines of sight between cells, for tools that reach far enough for walls to shade them."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Ints, Mask
from epc_coverage.compiled import compiled


@compiled
def in_sight(free: Mask, from_row: float, from_col: float, row: int, col: int) -> bool:
    """Whether only free cells lie between a point and a cell. Centres are at whole numbers."""
    samples = int(4 * max(abs(row - from_row), abs(col - from_col))) + 1
    last_row, last_col = row, col
    for k in range(1, samples + 1):
        r = math.floor(row + (from_row - row) * k / samples + 0.5)
        c = math.floor(col + (from_col - col) * k / samples + 0.5)
        if not (0 <= r < free.shape[0] and 0 <= c < free.shape[1] and free[r, c]):
            return False
        # A wall drawn as a diagonal of single cells has no gaps.
        if not (free[last_row, c] or free[r, last_col]):
            return False
        last_row, last_col = r, c
    return True


def anchor_in_sight(
    free: Mask, floor: Mask, reach: float, coverable: Mask, anchor_rows: Ints, anchor_cols: Ints
) -> None:
    """Move each anchor to the nearest floor cell in sight, and clear `coverable` if none is."""
    span = min(int(reach), max(free.shape))
    offsets = np.indices((2 * span + 1, 2 * span + 1)).reshape(2, -1).T - span
    lengths = np.hypot(*offsets.T)
    nearest_first = offsets[np.argsort(lengths, kind="stable")[: np.sum(lengths <= reach)]]
    _anchor(free.copy(), floor.copy(), nearest_first, coverable, anchor_rows, anchor_cols)


@compiled
def _anchor(
    free: Mask, floor: Mask, offsets: Ints, coverable: Mask, anchor_rows: Ints, anchor_cols: Ints
) -> None:
    height, width = free.shape
    for row, col in np.argwhere(coverable & ~floor):
        coverable[row, col] = False
        for k in range(len(offsets)):
            r, c = row + offsets[k, 0], col + offsets[k, 1]
            on_floor = 0 <= r < height and 0 <= c < width and floor[r, c]
            if on_floor and in_sight(free, float(r), float(c), row, col):
                coverable[row, col] = True
                anchor_rows[row, col], anchor_cols[row, col] = r, c
                break
