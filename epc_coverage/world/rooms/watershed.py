"""Splitting space at its necks: a watershed of the distance transform, merged by door width."""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.world.rooms.doorways import WIDEST_DOOR
from epc_coverage.world.rooms.raster import touching

# A door is at most this share of the width of the space on either side.
_NECK = 0.75
# All in metres.
NARROWEST_ROOM, _NARROWEST_PASSAGE = 1.0, 0.7
# Space opens out within this distance of a door, as it does not along a corridor.
_BEYOND_DOOR = 0.6


def split_at_necks(space: Mask, cell: float) -> Ints:
    """A label per region, and 0 outside the space."""
    width = 2 * cell * ndimage.distance_transform_edt(space)
    basins, peaks = _basins(width)
    region = np.arange(peaks.size)
    doors = np.empty((0, 2), int)
    for saddle, at, one, other in _saddles(basins, width):
        a, b = region[one], region[other]
        if a == b:
            continue
        lower = min(peaks[a], peaks[b])
        if saddle <= min(WIDEST_DOOR, _NECK * lower) and lower >= NARROWEST_ROOM:
            reach = round((saddle / 2 + _BEYOND_DOOR) / cell)
            near = tuple(
                slice(max(middle - reach, 0), middle + reach + 1)
                for middle in divmod(at, space.shape[1])
            )
            beside = min(width[near][region[basins[near]] == side].max() for side in (a, b))
            are_parted = (np.sort(region[doors]) == sorted((a, b))).all(axis=1).any()
            if are_parted or saddle < _NARROWEST_PASSAGE or saddle <= _NECK * beside:
                doors = np.vstack([doors, (one, other)])
                continue
        peaks[a] = max(peaks[a], peaks[b])
        region[region == b] = a
    return np.asarray(np.unique(region, return_inverse=True)[1][basins])


def _basins(width: Floats) -> tuple[Ints, Floats]:
    """Each cell's label is that of the peak that steepest ascent leads to. Also their heights."""
    cells = np.flatnonzero(width)
    height, uphill, steepest = width.ravel(), np.arange(width.size), np.zeros(cells.size)
    for rows, cols in product((-1, 0, 1), repeat=2):
        if step := rows * width.shape[1] + cols:
            # The slight tilt drains a level ridge to one end.
            slope = (height[cells + step] - height[cells]) / np.hypot(rows, cols) + 1e-12 * step
            uphill[cells[slope > steepest]] = cells[slope > steepest] + step
            steepest = np.maximum(steepest, slope)
    while not np.array_equal(further := uphill[uphill[cells]], uphill[cells]):
        uphill[cells] = further
    tops, labels = np.unique(uphill[cells], return_inverse=True)
    basins = np.zeros(width.shape, np.int32)
    basins.ravel()[cells] = labels + 1
    return basins, np.append(0.0, height[tops])


def _saddles(basins: Ints, width: Floats) -> list[tuple[float, int, int, int]]:
    """Widest first: the width and flat index of the widest spot between two basins, and those."""
    one, other = touching(basins)
    widths = np.minimum(width.ravel()[one], width.ravel()[other])
    order = np.argsort(-widths, kind="stable")
    pairs = np.sort(basins.ravel()[np.column_stack([one, other])[order]]).astype(np.int64)
    first = np.sort(np.unique(pairs @ (basins.size, 1), return_index=True)[1])
    return list(zip(widths[order[first]], one[order[first]], *pairs[first].T, strict=True))
