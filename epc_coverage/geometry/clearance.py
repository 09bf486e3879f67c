"""Exact distances from a straight move to the walls, and to points."""

from __future__ import annotations

import math

from epc_coverage.arrays import Floats, Points
from epc_coverage.compiled import hot_loop

# A grid's origin x, origin y and cell size.
Frame = tuple[float, float, float]


@hot_loop
def clearance(
    wall_distance: Floats, frame: Frame, ax: float, ay: float, bx: float, by: float, enough: float
) -> float:
    """Metres from a segment to the nearest wall cell's centre, less half a cell; at most `enough`.

    `wall_distance` is the site's. Outside the image is wall.
    """
    origin_x, origin_y, cell = frame
    # In cells from here on, with centres at whole numbers.
    x, y = (ax - origin_x) / cell - 0.5, (ay - origin_y) / cell - 0.5
    dx, dy = (bx - ax) / cell, (by - ay) / cell
    length = math.hypot(dx, dy)
    stretches = int(length / 3) + 1
    half = length / stretches / 2
    least = enough / cell + 0.5
    for k in range(stretches):
        share = (k + 0.5) / stretches
        row, col = round(y + share * dy), round(x + share * dx)
        # The middle of the stretch is within 0.71 of that cell's centre.
        span = least + half + 0.71
        if _distance_in_cell(wall_distance, row, col) / cell + 0.5 >= span:
            continue
        for r in range(row - int(span), row + int(span) + 1):
            for c in range(col - int(span), col + int(span) + 1):
                if _distance_in_cell(wall_distance, r, c) < 0:
                    least = min(least, distance_to_segment(c, r, x, y, x + dx, y + dy))
    return enough if least == enough / cell + 0.5 else (least - 0.5) * cell


@hot_loop
def wall_distance_at(wall_distance: Floats, frame: Frame, x: float, y: float) -> float:
    """The room of the cell under a point."""
    origin_x, origin_y, cell = frame
    return _distance_in_cell(
        wall_distance, math.floor((y - origin_y) / cell), math.floor((x - origin_x) / cell)
    )


@hot_loop
def _distance_in_cell(wall_distance: Floats, row: int, col: int) -> float:
    inside = 0 <= row < wall_distance.shape[0] and 0 <= col < wall_distance.shape[1]
    return float(wall_distance[row, col]) if inside else -1.0


@hot_loop
def passes_near(points: Points, ax: float, ay: float, bx: float, by: float, limit: float) -> bool:
    """Whether every point is within `limit` of the segment from a to b."""
    farthest = 0.0
    for x, y in points:
        farthest = max(farthest, distance_to_segment(x, y, ax, ay, bx, by))
    return farthest <= limit


@hot_loop
def distance_to_segment(x: float, y: float, ax: float, ay: float, bx: float, by: float) -> float:
    dx, dy = bx - ax, by - ay
    along = min(max(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy + 1e-18), 0.0), 1.0)
    return math.sqrt((x - ax - along * dx) ** 2 + (y - ay - along * dy) ** 2)
