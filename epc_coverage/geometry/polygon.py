"""Plane geometry of a tool's outline."""

from __future__ import annotations

from itertools import combinations

Corner = tuple[float, float]
Polygon = tuple[Corner, ...]
Edge = tuple[Corner, Corner]


def edges(polygon: Polygon) -> list[Edge]:
    """In order. A corner given twice in a row, as in a closed ring, counts once."""
    return [(a, b) for a, b in zip(polygon, (*polygon[1:], polygon[0]), strict=True) if a != b]


def area(polygon: Polygon) -> float:
    return abs(sum(_side((0.0, 0.0), a, b) for a, b in edges(polygon))) / 2


def crosses_itself(polygon: Polygon) -> bool:
    return any(
        _side(a, b, c) * _side(a, b, d) < 0 and _side(c, d, a) * _side(c, d, b) < 0
        for (a, b), (c, d) in combinations(edges(polygon), 2)
    )


def chords(polygon: Polygon, y: float) -> list[tuple[float, float]]:
    """The stretches of x that lie inside at `y`, by the even-odd rule."""
    crossings = sorted(
        ax + (y - ay) * (bx - ax) / (by - ay)
        for (ax, ay), (bx, by) in edges(polygon)
        if (y < ay) != (y < by)
    )
    return list(zip(crossings[::2], crossings[1::2], strict=True))


def _side(a: Corner, b: Corner, point: Corner) -> float:
    """Positive if the point is left of the line from a to b."""
    return (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0])
