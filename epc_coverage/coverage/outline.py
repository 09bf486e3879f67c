"""Whether a polygon on a moving robot passes over a point.

Seen from the robot, the polygon stands still and the point moves. Testing that track against the
edges leaves no gaps, however thin the polygon and long the step.
"""

from __future__ import annotations

import math

from epc_coverage.arrays import Floats
from epc_coverage.compiled import inlined
from epc_coverage.geometry.grid import SLACK

# How many equal parts a step has; then one part's way ahead and to the left, and the cosine and
# sine of its turn.
Motion = tuple[int, float, float, float, float]

# Radians per part. A track is straight within a part, which is 0.3 mm off at 1 m from the pivot.
_LARGEST_TURN = 0.05


@inlined
def substeps(ahead: float, left: float, turn: float) -> Motion:
    """Divide the arc that ends at this pose, in the frame of its start."""
    parts = max(math.ceil(abs(turn) / _LARGEST_TURN), 1)
    each = turn / parts
    scale = math.sin(each / 2) / math.sin(turn / 2) if parts > 1 else 1.0
    cos, sin = scale * math.cos((each - turn) / 2), scale * math.sin((each - turn) / 2)
    return parts, cos * ahead - sin * left, sin * ahead + cos * left, math.cos(each), math.sin(each)


@inlined
def passes_over(outline: Floats, motion: Motion, x: float, y: float) -> bool:
    """The point is in the robot's frame at the start. Touching counts."""
    if _contains(outline, x, y):
        return True
    parts, ahead, left, cos, sin = motion
    for _ in range(parts):
        to_x, to_y = cos * (x - ahead) + sin * (y - left), cos * (y - left) - sin * (x - ahead)
        for k in range(len(outline)):
            edge = outline[k - 1, 0], outline[k - 1, 1], outline[k, 0], outline[k, 1]
            if _meet((x, y, to_x, to_y), edge):
                return True
        x, y = to_x, to_y
    return False


@inlined
def _contains(outline: Floats, x: float, y: float) -> bool:
    inside = False
    for k in range(len(outline)):
        ax, ay, bx, by = outline[k - 1, 0], outline[k - 1, 1], outline[k, 0], outline[k, 1]
        if (y < ay) != (y < by) and x < ax + (y - ay) * (bx - ax) / (by - ay):
            inside = not inside
    return inside


_Segment = tuple[float, float, float, float]


@inlined
def _meet(one: _Segment, other: _Segment) -> bool:
    return _reaches(one, other) and _reaches(other, one)


@inlined
def _reaches(one: _Segment, other: _Segment) -> bool:
    """Whether `one` touches the line through `other`, and is not wholly left of or below it."""
    ax, ay, bx, by = one
    cx, cy, dx, dy = other
    if max(ax, bx) < min(cx, dx) - SLACK or max(ay, by) < min(cy, dy) - SLACK:
        return False
    first = (dx - cx) * (ay - cy) - (dy - cy) * (ax - cx)
    second = (dx - cx) * (by - cy) - (dy - cy) * (bx - cx)
    return min(first, second) <= SLACK and max(first, second) >= -SLACK
