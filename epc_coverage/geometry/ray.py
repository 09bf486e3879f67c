"""Where a ray meets the first wall cell."""

from __future__ import annotations

import math

from epc_coverage.arrays import Floats
from epc_coverage.compiled import inlined
from epc_coverage.geometry.clearance import Frame

_NUDGE = 1e-7
# A ray that drifts by less than this per cell never leaves its row or column.
_PARALLEL = 1e-9


@inlined
def cast_ray(
    wall_distance: Floats, frame: Frame, x: float, y: float, dx: float, dy: float, reach: float
) -> tuple[float, int]:
    """Metres along a unit direction, and the axis across the face: 0 for x and 1 for y.

    Infinite if no wall is within `reach`. Outside the image is wall.
    """
    origin_x, origin_y, cell = frame
    height, width = wall_distance.shape
    # In cells from here on.
    x, y, reach = (x - origin_x) / cell, (y - origin_y) / cell, reach / cell
    per_x, per_y, per_metre = 1 / (dx or 1e-12), 1 / (dy or 1e-12), 1 / cell
    travelled, axis = 0.0, 0
    while travelled <= reach:
        at_x, at_y = x + travelled * dx, y + travelled * dy
        if not (0 <= at_x < width and 0 <= at_y < height):
            return travelled * cell, axis
        row, col = int(at_y), int(at_x)
        room = wall_distance[row, col] * per_metre
        if room < 0:
            return travelled * cell, axis
        if room > 1.5:
            # No point of this cell is nearer to any point of a wall cell.
            travelled += room - 0.92
        else:
            to_x, to_y = (col + (per_x > 0) - x) * per_x, (row + (per_y > 0) - y) * per_y
            # Rounding would hold a ray that runs along a border there, for millions of nudges.
            to_x = to_x if abs(dx) > _PARALLEL else math.inf
            to_y = to_y if abs(dy) > _PARALLEL else math.inf
            travelled, axis = max(min(to_x, to_y), travelled) + _NUDGE, int(to_y < to_x)
    return math.inf, axis
