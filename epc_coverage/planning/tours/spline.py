"""A tour is a closed quadratic B-spline. Each control point has one piece of the curve, from the
middle of the leg before it to the middle of the leg after it.
"""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Floats, Points
from epc_coverage.compiled import compiled, inlined

# Three control points in a row, as x, y, x, y, x, y.
Piece = tuple[float, float, float, float, float, float]


@inlined
def point_on(piece: Piece, t: float) -> tuple[float, float]:
    ax, ay, bx, by, cx, cy = piece
    before, after = (1 - t) * (1 - t) / 2, t * t / 2
    return bx + before * (ax - bx) + after * (cx - bx), by + before * (ay - by) + after * (cy - by)


@inlined
def yaw_on(piece: Piece, t: float) -> float:
    ax, ay, bx, by, cx, cy = piece
    return math.atan2((1 - t) * (by - ay) + t * (cy - by), (1 - t) * (bx - ax) + t * (cx - bx))


@inlined
def turn_of(piece: Piece) -> float:
    ax, ay, bx, by, cx, cy = piece
    ux, uy, vx, vy = bx - ax, by - ay, cx - bx, cy - by
    return math.atan2(ux * vy - uy * vx, ux * vx + uy * vy)


@inlined
def time_at_turn(piece: Piece, share: float) -> float:
    """The `t` at which the piece has made a share of its turn."""
    ax, ay, bx, by, cx, cy = piece
    turn = max(abs(turn_of(piece)), 1e-6)
    before = math.hypot(bx - ax, by - ay) * math.sin(share * turn)
    after = math.hypot(cx - bx, cy - by) * math.sin((1 - share) * turn)
    return before / (before + after + 1e-18)


@inlined
def bulge_of(piece: Piece) -> float:
    """Roughly how far the piece strays from its chord."""
    ax, ay, bx, by, cx, cy = piece
    if (bx - ax) * (cx - bx) + (by - ay) * (cy - by) < 0:
        return math.sqrt((ax + cx - 2 * bx) ** 2 + (ay + cy - 2 * by) ** 2) / 8
    across = abs((bx - ax) * (cy - by) - (by - ay) * (cx - bx))
    return across / (4 * math.sqrt((cx - ax) ** 2 + (cy - ay) ** 2) + 1e-12)


@inlined
def seconds_on(piece: Piece, speed: float, turn_rate: float) -> tuple[float, float]:
    """The time to drive a piece, slowing wherever it turns too fast, and its part spent turning."""
    ax, ay, bx, by, cx, cy = piece
    ux, uy, dx, dy = bx - ax, by - ay, cx - 2 * bx + ax, cy - 2 * by + ay
    across = abs(ux * dy - uy * dx)
    parts = 1 if across < 0.15 * (ux * (ux + dx) + uy * (uy + dy)) else 4
    seconds = turning = 0.0
    for _ in range(parts):
        vx, vy = ux + dx / parts, uy + dy / parts
        sine, cosine = across / parts, ux * vx + uy * vy
        turn = (sine / cosine if sine < 0.25 * cosine else math.atan2(sine, cosine)) / turn_rate
        length = math.sqrt((ux + vx) ** 2 + (uy + vy) ** 2) / (2 * parts)
        seconds, turning = seconds + max(length / speed, turn), turning + turn
        ux, uy = vx, vy
    return seconds, turning


@inlined
def trespass_of(piece: Piece, leeway: Floats) -> float:
    """How far and how long a piece runs off the floor, in cells squared."""
    ax, ay, bx, by, cx, cy = piece
    longest = math.sqrt(max((bx - ax) ** 2 + (by - ay) ** 2, (cx - bx) ** 2 + (cy - by) ** 2, 0.25))
    last_row, last_col = leeway.shape[0] - 1, leeway.shape[1] - 1
    total, t = 0.0, 0.0
    while t < 1:
        x, y = point_on(piece, t)
        spare = on_floor = 0.0
        if not (0 <= x < last_col and 0 <= y < last_row):
            # On a coarse map the floor takes in the image's outermost cells.
            beyond = max(-x, x - last_col, -y, y - last_row)
            if not beyond <= 0.5:
                return 1e6
            x, y, spare = min(max(x, 0.0), last_col), min(max(y, 0.0), last_row), -beyond
        row, col = int(y), int(x)
        for r, c in ((row, col), (row, col + 1), (row + 1, col), (row + 1, col + 1)):
            weight = (1 - abs(y - r)) * (1 - abs(x - c))
            spare += weight * leeway[min(r, last_row), min(c, last_col), 0]
            on_floor += weight * leeway[min(r, last_row), min(c, last_col), 1]
        # A half would close a diagonal pinch, through which the floor is connected.
        spare = spare if on_floor >= 0.4 else min(spare, on_floor - 0.4)
        total += max(-spare, 0.0)
        t += max(spare - 1.5, 0.35) / longest
    return total


@compiled
def sampled(controls: Points, spacing: float) -> Points:
    """The closed curve as a polyline that ends where it begins, closer in tight turns."""
    points = [(0.0, 0.0)][:0]
    for k in range(len(controls)):
        a, b, c = controls[k - 1], controls[k], controls[(k + 1) % len(controls)]
        piece = a[0], a[1], b[0], b[1], c[0], c[1]
        length = (math.hypot(b[0] - a[0], b[1] - a[1]) + math.hypot(c[0] - b[0], c[1] - b[1])) / 2
        parts = int(max(length / spacing, seconds_on(piece, 1.0, 0.15)[1])) + 1
        for part in range(parts):
            points.append(point_on(piece, part / parts))
    points.append(points[0])
    return np.array(points)


@compiled
def tightened(controls: Floats, leeway: Floats) -> Floats:
    """With a point added on both legs of every corner that the curve would cut off the floor."""
    count = len(controls)
    cuts = np.zeros(count, np.bool_)
    for k in range(count):
        a, b, c = controls[k - 1], controls[k], controls[(k + 1) % count]
        piece = a[0], a[1], b[0], b[1], c[0], c[1]
        cuts[k] = bulge_of(piece) > 0.1 and trespass_of(piece, leeway) > 0
    points = [(0.0, 0.0)][:0]
    for k in range(count):
        here, after = controls[k], controls[(k + 1) % count]
        points.append((here[0], here[1]))
        if cuts[k] or cuts[(k + 1) % count]:
            points.append(((here[0] + after[0]) / 2, (here[1] + after[1]) / 2))
    return np.array(points)
