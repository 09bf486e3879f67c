"""The points that a tool which faces one way sweeps along a chord, a row at a time.

Such a tool is a convex polygon, and it sweeps the hull of its first place and its last.
"""

from __future__ import annotations

import math

from epc_coverage.arrays import Floats
from epc_coverage.compiled import inlined

# Where the robot is and how it heads: x, y, and the heading's cosine and sine.
Place = tuple[float, float, float, float]


@inlined
def trace_hull(outline: Floats, first: Place, last: Place, edges: Floats) -> tuple[int, int]:
    """Write each row's leftmost and rightmost x to `edges`. Returns the rows, as start and stop."""
    bottom, top = math.inf, -math.inf
    for k in range(len(outline)):
        for place in (first, last):
            y = _corner(outline, k, place)[1]
            bottom, top = min(bottom, y), max(top, y)
    low, high = max(math.ceil(bottom), 0), min(math.floor(top) + 1, len(edges))
    for row in range(low, high):
        edges[row, 0], edges[row, 1] = 1e6, -1e6
    for k in range(len(outline)):
        was, comes_to = _corner(outline, k, first), _corner(outline, k, last)
        _trace_line(was, comes_to, edges)
        _trace_line(was, _corner(outline, k - 1, first), edges)
        _trace_line(comes_to, _corner(outline, k - 1, last), edges)
    return low, high


@inlined
def _corner(outline: Floats, k: int, place: Place) -> tuple[float, float]:
    (x, y, cos, sin), ahead, left = place, outline[k, 0], outline[k, 1]
    return x + cos * ahead - sin * left, y + sin * ahead + cos * left


@inlined
def _trace_line(a: tuple[float, float], b: tuple[float, float], edges: Floats) -> None:
    (ax, ay), (bx, by) = a, b
    if ay == by:
        return
    slope = (bx - ax) / (by - ay)
    for row in range(max(math.ceil(min(ay, by)), 0), min(math.floor(max(ay, by)) + 1, len(edges))):
        x = ax + (row - ay) * slope
        edges[row, 0], edges[row, 1] = min(edges[row, 0], x), max(edges[row, 1], x)
