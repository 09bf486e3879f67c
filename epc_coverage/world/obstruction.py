"""A site on which things stand that the map does not show, or on which keep-outs do not count."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Ints
from epc_coverage.geometry.grid import SLACK
from epc_coverage.world.cell_classes import wall_distances
from epc_coverage.world.site import Site

NO_CELLS: Ints = np.empty(0, np.int64)
# Beyond the clearance, room is worked out this far from an obstacle. More is not claimed anywhere.
_HORIZON = 0.5


def with_obstacles(site: Site, cells: Ints) -> Site:
    """With some flat cells as walls. The floor shrinks and may fall into more pieces."""
    if not len(cells):
        return site
    cell, clearance, (height, width) = site.grid.cell, site.clearance, site.grid.shape
    reach = math.ceil((clearance + _HORIZON) / cell) + 1
    offsets = np.arange(-reach, reach + 1)
    stamp = (np.hypot(offsets[:, None], offsets) - 0.5) * cell
    padded = np.full((height + 2 * reach, width + 2 * reach), (reach - 0.5) * cell)
    for row, col in zip(*(k.tolist() for k in np.divmod(cells, width)), strict=True):
        around = padded[row : row + len(offsets), col : col + len(offsets)]
        np.minimum(around, stamp, out=around)
    wall_distance = padded[reach:-reach, reach:-reach]
    pieces, _ = ndimage.label(site.floor & (wall_distance >= clearance - SLACK), EIGHT_NEIGHBOURS)
    return replace(
        site,
        free=site.free & (wall_distance > 0),
        wall_distance=np.minimum(site.wall_distance, wall_distance, dtype=np.float32),
        pieces=pieces,
    )


def without_keepouts(site: Site) -> Site:
    """With only real walls. Its floor is wherever a body fits."""
    wall_distance = wall_distances(site.mapped_free, site.grid.cell)
    pieces, _ = ndimage.label(wall_distance >= site.clearance - SLACK, EIGHT_NEIGHBOURS)
    return replace(
        site, free=site.mapped_free, wall_distance=wall_distance.astype(np.float32), pieces=pieces
    )
