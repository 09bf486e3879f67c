"""Telling free-standing furniture from walls."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Mask
from epc_coverage.world.rooms.plan import Plan
from epc_coverage.world.rooms.raster import each_label

# All in metres.
_SHORTEST_WALL, _THICKEST_WALL = 1.2, 0.35
# A sofa, or a table with its chairs.
_LONGEST_FURNITURE, _WIDEST_FURNITURE = 4.0, 3.0
# Shelves and counters may be of any length, but they fill their bounding box.
_WIDEST_SHELF, _SHELF_FILLS = 2.5, 0.7
# A leg, or a few stray returns of the lidar. Its area is in square metres.
_LONGEST_SPECK, _LARGEST_SPECK = 0.5, 0.04


def without_furniture(plan: Plan) -> Mask:
    """The free cells, and the obstacles that stand clear of the walls and are not walls."""
    blots, _ = ndimage.label(~plan.free, EIGHT_NEIGHBOURS)
    sizes = [max(side.stop - side.start for side in box) for box in ndimage.find_objects(blots)]
    is_speck = np.array([0, *sizes]) * plan.cell <= _LONGEST_SPECK
    is_speck &= np.bincount(blots.ravel()) * plan.cell**2 < _LARGEST_SPECK
    blocked = ~plan.free & ~is_speck[blots]
    # A scanned wall has small gaps, which must not make furniture of its parts.
    blocked = ndimage.minimum_filter(ndimage.maximum_filter(blocked, 3), 3)
    islands, _ = ndimage.label(blocked, EIGHT_NEIGHBOURS)
    space = ~blocked
    for label, window, cells in each_label(islands):
        if label != islands[0, 0] and _is_furniture(cells, plan.cell):
            space[window] |= cells
    return np.asarray(space)


def _is_furniture(cells: Mask, cell: float) -> bool:
    if np.hypot(*cells.shape) * cell < _SHORTEST_WALL:
        return True
    hull = shapely.multipoints(np.argwhere(cells) * cell).convex_hull
    box = hull.buffer(cell / 2, cap_style="square", join_style="mitre").minimum_rotated_rectangle
    width, length = sorted(np.hypot(*np.diff(box.exterior.coords[:3], axis=0).T))
    if length < _SHORTEST_WALL:
        return True
    area = np.count_nonzero(ndimage.binary_fill_holes(cells)) * cell**2
    if area / length <= _THICKEST_WALL and width <= 1.5 * _THICKEST_WALL:
        return False
    if width <= _WIDEST_SHELF and area >= _SHELF_FILLS * width * length:
        return True
    # Walls that meet in an L, a T or a cross are thin all along.
    is_thin = not ndimage.binary_erosion(
        ndimage.binary_fill_holes(cells), EIGHT_NEIGHBOURS, max(round(_THICKEST_WALL / 2 / cell), 1)
    ).any()
    if is_thin and length > 2 * _SHORTEST_WALL:
        return False
    return bool(length <= _LONGEST_FURNITURE and width <= _WIDEST_FURNITURE)
