"""The random changes that the annealing tries: nudge, insert, delete, and reverse a stretch.

A move replaces a few pieces of the spline. Each is named by its middle control point.
"""

from __future__ import annotations

from typing import NamedTuple

from epc_coverage.arrays import Floats, Ints
from epc_coverage.compiled import inlined
from epc_coverage.planning.tours.ring import FEWEST_POINTS, Limits, Ring, piece_at
from epc_coverage.planning.tours.spline import Piece

MOST_PIECES = 4
NUDGE, _INSERT, _DELETE, _REVERSE = range(4)
# The nodes whose pieces a move takes away or puts in, padded with -1.
Nodes = tuple[int, int, int, int]
_NONE = (-1, -1, -1, -1)
# The share of the moves that are not reversals.
_LOCAL_MOVES = 0.77


class Scratch(NamedTuple):
    """Buffers for one proposed move, so that the compiled loop allocates nothing."""

    # Control points of the old and the new pieces, as (2, pieces, 6), and the new costs.
    pieces: Floats
    costs: Floats
    random: Ints


@inlined
def propose(ring: Ring, limits: Limits, scratch: Scratch, c: int) -> tuple[int, Nodes, Nodes]:
    """Draw a move at node `c`, and write its new pieces to the scratch."""
    xy, pieces = ring.xy, scratch.pieces
    b, d = ring.before[c], ring.after[c]
    a, e = ring.before[b], ring.after[d]
    ax, ay, bx, by, cx, cy = piece_at(xy, a, b, c)
    _, _, dx, dy, ex, ey = piece_at(xy, c, d, e)
    square_y, square_x = max(cy, 0.0) / limits.square, max(cx, 0.0) / limits.square
    ring.seen_in[int(square_y), int(square_x)] = c
    draw = uniform(scratch) * (1.0 if limits.may_reverse else _LOCAL_MOVES)
    length = limits.nudge * (0.05 + uniform(scratch) ** 2)
    sx, sy = length * (2 * uniform(scratch) - 1), length * (2 * uniform(scratch) - 1)
    if draw < 0.42:
        cx, cy = _nudged((ax, ay, bx, by, cx, cy), (cx, cy, dx, dy, ex, ey), sx, sy, draw / 0.42)
        put_piece(pieces, 1, 0, (ax, ay, bx, by, cx, cy))
        put_piece(pieces, 1, 1, (bx, by, cx, cy, dx, dy))
        put_piece(pieces, 1, 2, (cx, cy, dx, dy, ex, ey))
        return NUDGE, (b, c, d, -1), (b, c, d, -1)
    if draw < 0.57:
        cx, cy, dx, dy, f = cx + sx, cy + sy, dx + sx, dy + sy, ring.after[e]
        put_piece(pieces, 1, 0, (ax, ay, bx, by, cx, cy))
        put_piece(pieces, 1, 1, (bx, by, cx, cy, dx, dy))
        put_piece(pieces, 1, 2, (cx, cy, dx, dy, ex, ey))
        put_piece(pieces, 1, 3, (dx, dy, ex, ey, xy[f, 0], xy[f, 1]))
        return NUDGE, (b, c, d, e), (b, c, d, e)
    if draw < 0.65 and ring.size[0] < len(xy):
        share = 0.2 + 0.6 * uniform(scratch)
        if draw < 0.6:
            # On the leg itself, which makes a curve shorter.
            sx = sy = 0.0
        x, y = cx + share * (dx - cx) + sx, cy + share * (dy - cy) + sy
        put_piece(pieces, 1, 0, (bx, by, cx, cy, x, y))
        put_piece(pieces, 1, 1, (cx, cy, x, y, dx, dy))
        put_piece(pieces, 1, 2, (x, y, dx, dy, ex, ey))
        return _INSERT, (c, d, -1, -1), (c, ring.size[0], d, -1)
    if draw < _LOCAL_MOVES and ring.size[0] > FEWEST_POINTS:
        # Half the time the next point moves into the gap, which keeps the curve nearly as it is.
        share = max(2 * uniform(scratch) - 1, 0.0)
        dx, dy, f = dx + share * (cx - dx), dy + share * (cy - dy), ring.after[e]
        put_piece(pieces, 1, 0, (ax, ay, bx, by, dx, dy))
        put_piece(pieces, 1, 1, (bx, by, dx, dy, ex, ey))
        put_piece(pieces, 1, 2, (dx, dy, ex, ey, xy[f, 0], xy[f, 1]))
        return _DELETE, (b, d, e, c), (b, d, e, -1)
    if not limits.may_reverse:
        return _REVERSE, _NONE, _NONE
    row = int(square_y + 3 * uniform(scratch) - 1)
    col = int(square_x + 3 * uniform(scratch) - 1)
    q = ring.seen_in[row, col]
    if q >= ring.size[0] or q in (a, b, c, d, e):
        return _REVERSE, _NONE, _NONE
    p, r = ring.before[q], ring.after[q]
    px, py, qx, qy, rx, ry = piece_at(xy, p, q, r)
    put_piece(pieces, 1, 0, (bx, by, cx, cy, qx, qy))
    put_piece(pieces, 1, 1, (ex, ey, dx, dy, rx, ry))
    put_piece(pieces, 1, 2, (px, py, qx, qy, cx, cy))
    put_piece(pieces, 1, 3, (dx, dy, rx, ry, xy[ring.after[r], 0], xy[ring.after[r], 1]))
    return _REVERSE, (c, d, q, r), (c, d, q, r)


@inlined
def _nudged(before: Piece, after: Piece, sx: float, sy: float, draw: float) -> tuple[float, float]:
    """Chance alone would never put three points in a line, so some nudges end on one."""
    ax, ay, bx, by, cx, cy = before
    _, _, dx, dy, ex, ey = after
    x, y = cx + sx, cy + sy
    if draw < 0.15:
        return _onto_line(x, y, ax, ay, bx, by)
    if draw < 0.3:
        return _onto_line(x, y, ex, ey, dx, dy)
    if draw < 0.42:
        return _onto_line(x, y, bx, by, dx, dy)
    return x, y


@inlined
def _onto_line(
    x: float, y: float, ax: float, ay: float, bx: float, by: float
) -> tuple[float, float]:
    dx, dy = bx - ax, by - ay
    along = ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy + 1e-12)
    return ax + along * dx, ay + along * dy


@inlined
def relink(ring: Ring, kind: int, old: Nodes, new: Nodes) -> None:
    after, before = ring.after, ring.before
    if kind == _INSERT:
        c, added, d, _ = new
        after[c], before[added], after[added], before[d] = added, c, d, added
        ring.size[0] += 1
    elif kind == _DELETE:
        b, d, _, gone = old
        after[b], before[d] = d, b
        ring.size[0] -= 1
        last = ring.size[0]
        if last != gone:
            ring.xy[gone, 0], ring.xy[gone, 1] = ring.xy[last, 0], ring.xy[last, 1]
            after[gone], before[gone], ring.cost[gone] = after[last], before[last], ring.cost[last]
            after[before[last]] = before[after[last]] = gone
    elif kind == _REVERSE:
        c, d, q, r = old
        node = d
        while node != r:
            after[node], before[node] = before[node], after[node]
            node = before[node]
        after[c], before[q], after[d], before[r] = q, c, r, d


@inlined
def put_piece(pieces: Floats, side: int, k: int, piece: Piece) -> None:
    for place in range(6):
        pieces[side, k, place] = piece[place]


@inlined
def get_piece(pieces: Floats, side: int, k: int) -> Piece:
    p = pieces
    return p[side, k, 0], p[side, k, 1], p[side, k, 2], p[side, k, 3], p[side, k, 4], p[side, k, 5]


@inlined
def uniform(scratch: Scratch) -> float:
    """A linear congruential generator, whose state belongs to the tour, so that runs repeat."""
    scratch.random[0] = scratch.random[0] * 6364136223846793005 + 1442695040888963407
    return float((scratch.random[0] >> 24) & 0xFFFFFFFFFF) / 2.0**40
