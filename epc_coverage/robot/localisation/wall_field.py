"""The map as a scan is held against it: distances to the walls' faces."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Mask
from epc_coverage.compiled import inlined
from epc_coverage.geometry.clearance import Frame
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.world.site import Site

# In cells of wall round the free ones. An echo from deeper says nothing.
_BORDER = 8


class WallField(NamedTuple):
    """Covers the map's free cells and a border round them. A keep-out is no wall to a lidar."""

    # Metres from each cell's centre to the nearest face; negative in walls.
    distance: Floats
    # The walls that are known to be solid. Unknown space may be open.
    solid: Mask
    frame: Frame


def wall_field(site: Site) -> WallField:
    window, cell = bounding_window(site.mapped_free), site.grid.cell
    free = np.pad(site.untrimmed_free[window], _BORDER)
    outside, inside = (ndimage.distance_transform_edt(side) for side in (free, ~free))
    distance = np.where(free, outside - 0.5, 0.5 - inside) * cell
    solid = np.pad(~site.mapped_free if site.occupied is None else site.occupied, _BORDER)
    rows, cols = (slice(part.start, part.stop + 2 * _BORDER) for part in window)
    x, y = site.grid.crop(window).origin
    frame = x - _BORDER * cell, y - _BORDER * cell, cell
    return WallField(distance.astype(np.float32), np.ascontiguousarray(solid[rows, cols]), frame)


@inlined
def sample(distance: Floats, frame: Frame, x: float, y: float) -> tuple[float, float, float]:
    """The distance at a point and its gradient, bilinearly. Far within a wall, off the field."""
    origin_x, origin_y, cell = frame
    per_metre = 1 / cell
    u, v = (x - origin_x) * per_metre - 0.5, (y - origin_y) * per_metre - 0.5
    if not (0 <= u < distance.shape[1] - 1 and 0 <= v < distance.shape[0] - 1):
        return -10.0, 0.0, 0.0
    row, col = math.floor(v), math.floor(u)
    u, v = u - col, v - row
    a, b = float(distance[row, col]), float(distance[row, col + 1])
    c, d = float(distance[row + 1, col]), float(distance[row + 1, col + 1])
    low, high = a + u * (b - a), c + u * (d - c)
    along_x = (b - a) + v * (d - c - b + a)
    return low + v * (high - low), along_x * per_metre, (high - low) * per_metre
