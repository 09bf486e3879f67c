"""Simulated annealing of a tour's control points: lap time, plus a price per missed cell.

Coordinates are in cells. A move replaces a few pieces of the spline, and is written as chains of
control points: each inner point of a chain stands for its piece.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from epc_coverage.arrays import Floats, Ints
from epc_coverage.compiled import hot_loop, inlined
from epc_coverage.planning.tours.raster import Brush, Chord
from epc_coverage.planning.tours.spline import Piece, bulge_of, point_on, seconds_on, trespass_of
from epc_coverage.planning.tours.tally import NO_CHORD, Tally, exchange, missed_near, take_back

# Seconds per second of turning, which straightens lanes, and per cell squared off the floor.
_TURN_PRICE = 0.04
_TRESPASS_PRICE = 30.0
MOST_CHORDS = 4
MOST_PIECES = 4
FEWEST_POINTS = 6


class Ring(NamedTuple):
    """Control points as a doubly linked list. The first `size[0]` entries are in use."""

    xy: Floats
    after: Ints
    before: Ints
    cost: Floats
    size: Ints
    # Per square of `Limits.square` cells, a control point that was there when last looked at.
    seen_in: Ints


class Limits(NamedTuple):
    # Cells per second, and radians per second.
    speed: float
    turn_rate: float
    # In cells: the longest leg, the longest nudge, and the most that a chord may stray.
    leg: float
    nudge: float
    stray: float
    square: float
    # Seconds per control point, so that straight lanes shed theirs.
    point_price: float


class Scratch(NamedTuple):
    # Control points of the old and the new pieces, as (2, pieces, 6), and the new costs.
    pieces: Floats
    costs: Floats
    random: Ints


@hot_loop
def count_tour(
    ring: Ring, tally: Tally, brush: Brush, leeway: Floats, limits: Limits, scratch: Scratch
) -> None:
    for node in range(ring.size[0]):
        piece = _piece(ring.xy, ring.before[node], node, ring.after[node])
        ring.cost[node] = _cost(piece, leeway, limits)
        _put(scratch.pieces, 1, 0, piece)
        _recount(tally, brush, limits, scratch, 0, 1)


@hot_loop
def anneal(
    ring: Ring,
    tally: Tally,
    brush: Brush,
    leeway: Floats,
    limits: Limits,
    scratch: Scratch,
    moves: int,
    temperature: float,
    miss_price: float,
) -> None:
    xy = ring.xy
    for _ in range(moves):
        node = int(_uniform(scratch) * ring.size[0])
        ring.seen_in[int(xy[node, 1] / limits.square), int(xy[node, 0] / limits.square)] = node
        kind, old, new = _propose(ring, limits, scratch, node)
        if old[0] < 0:
            continue
        # What the move may cost is drawn first, so most are refused before any cell is counted.
        allowed = -temperature * math.log(_uniform(scratch) + 1e-12)
        olds = news = 0
        for k in range(MOST_PIECES):
            if old[k] >= 0:
                _put(
                    scratch.pieces,
                    0,
                    olds,
                    _piece(xy, ring.before[old[k]], old[k], ring.after[old[k]]),
                )
                allowed, olds = allowed + ring.cost[old[k]], olds + 1
        regain = miss_price * missed_near(
            tally, xy[node, 0], xy[node, 1], brush.reach + 2 * limits.nudge
        )
        while news < MOST_PIECES and new[news] >= 0 and allowed + regain > 0:
            scratch.costs[news] = _cost(_get(scratch.pieces, 1, news), leeway, limits)
            allowed, news = allowed - scratch.costs[news], news + 1
        if allowed + regain <= 0:
            continue
        missed, logged = _recount(tally, brush, limits, scratch, olds, news)
        if missed * miss_price >= allowed:
            take_back(tally, brush, logged)
            continue
        for k in range(news):
            ring.cost[new[k]] = scratch.costs[k]
            xy[new[k], 0], xy[new[k], 1] = scratch.pieces[1, k, 2], scratch.pieces[1, k, 3]
        _relink(ring, kind, old, new)


_NUDGE, _INSERT, _DELETE, _REVERSE = range(4)
# The nodes whose pieces a move takes away or puts in, padded with -1.
Nodes = tuple[int, int, int, int]
_NONE = (-1, -1, -1, -1)


@inlined
def _propose(ring: Ring, limits: Limits, scratch: Scratch, c: int) -> tuple[int, Nodes, Nodes]:
    """Draw a move at node `c`, and write its new pieces to the scratch."""
    xy, pieces = ring.xy, scratch.pieces
    b, d = ring.before[c], ring.after[c]
    a, e = ring.before[b], ring.after[d]
    ax, ay, bx, by, cx, cy = _piece(xy, a, b, c)
    _, _, dx, dy, ex, ey = _piece(xy, c, d, e)
    draw = _uniform(scratch)
    length = limits.nudge * (0.05 + _uniform(scratch) ** 2)
    sx, sy = length * (2 * _uniform(scratch) - 1), length * (2 * _uniform(scratch) - 1)
    if draw < 0.42:
        cx, cy = cx + sx, cy + sy
        _put(pieces, 1, 0, (ax, ay, bx, by, cx, cy))
        _put(pieces, 1, 1, (bx, by, cx, cy, dx, dy))
        _put(pieces, 1, 2, (cx, cy, dx, dy, ex, ey))
        return _NUDGE, (b, c, d, -1), (b, c, d, -1)
    if draw < 0.57:
        cx, cy, dx, dy, f = cx + sx, cy + sy, dx + sx, dy + sy, ring.after[e]
        _put(pieces, 1, 0, (ax, ay, bx, by, cx, cy))
        _put(pieces, 1, 1, (bx, by, cx, cy, dx, dy))
        _put(pieces, 1, 2, (cx, cy, dx, dy, ex, ey))
        _put(pieces, 1, 3, (dx, dy, ex, ey, xy[f, 0], xy[f, 1]))
        return _NUDGE, (b, c, d, e), (b, c, d, e)
    if draw < 0.65 and ring.size[0] < len(xy):
        share = 0.2 + 0.6 * _uniform(scratch)
        x, y = cx + share * (dx - cx) + sx, cy + share * (dy - cy) + sy
        _put(pieces, 1, 0, (bx, by, cx, cy, x, y))
        _put(pieces, 1, 1, (cx, cy, x, y, dx, dy))
        _put(pieces, 1, 2, (x, y, dx, dy, ex, ey))
        return _INSERT, (c, d, -1, -1), (c, ring.size[0], d, -1)
    if draw < 0.77 and ring.size[0] > FEWEST_POINTS:
        # Half the time the next point moves into the gap, which keeps the curve nearly as it is.
        share = max(2 * _uniform(scratch) - 1, 0.0)
        dx, dy, f = dx + share * (cx - dx), dy + share * (cy - dy), ring.after[e]
        _put(pieces, 1, 0, (ax, ay, bx, by, dx, dy))
        _put(pieces, 1, 1, (bx, by, dx, dy, ex, ey))
        _put(pieces, 1, 2, (dx, dy, ex, ey, xy[f, 0], xy[f, 1]))
        return _DELETE, (b, d, e, c), (b, d, e, -1)
    row = int(cy / limits.square + 3 * _uniform(scratch) - 1)
    col = int(cx / limits.square + 3 * _uniform(scratch) - 1)
    q = ring.seen_in[row, col]
    if q >= ring.size[0] or q in (a, b, c, d, e):
        return _REVERSE, _NONE, _NONE
    p, r = ring.before[q], ring.after[q]
    px, py, qx, qy, rx, ry = _piece(xy, p, q, r)
    _put(pieces, 1, 0, (bx, by, cx, cy, qx, qy))
    _put(pieces, 1, 1, (ex, ey, dx, dy, rx, ry))
    _put(pieces, 1, 2, (px, py, qx, qy, cx, cy))
    _put(pieces, 1, 3, (dx, dy, rx, ry, xy[ring.after[r], 0], xy[ring.after[r], 1]))
    return _REVERSE, (c, d, q, r), (c, d, q, r)


@inlined
def _relink(ring: Ring, kind: int, old: Nodes, new: Nodes) -> None:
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
def _cost(piece: Piece, leeway: Floats, limits: Limits) -> float:
    ax, ay, bx, by, cx, cy = piece
    legs = (bx - ax) ** 2 + (by - ay) ** 2, (cx - bx) ** 2 + (cy - by) ** 2
    if max(legs) > limits.leg**2 or min(legs) < 1e-4:
        return 1e4
    if not (0 <= bx < leeway.shape[1] and 0 <= by < leeway.shape[0]):
        return 1e4
    seconds, turning = seconds_on(piece, limits.speed, limits.turn_rate)
    return (
        seconds
        + _TURN_PRICE * turning
        + _TRESPASS_PRICE * trespass_of(piece, leeway)
        + limits.point_price
    )


@inlined
def _recount(
    tally: Tally, brush: Brush, limits: Limits, scratch: Scratch, olds: int, news: int
) -> tuple[int, int]:
    """Count the new pieces in place of the old. Alike chords are paired, as those cost least."""
    missed = logged = 0
    for k in range(max(olds, news)):
        old, new = _get(scratch.pieces, 0, k), _get(scratch.pieces, 1, k)
        old_parts = _parts(old, limits) if k < olds else 0
        new_parts = _parts(new, limits) if k < news else 0
        for part in range(max(old_parts, new_parts)):
            rise, logged = exchange(
                tally, brush, _chord(old, part, old_parts), _chord(new, part, new_parts), logged
            )
            missed += rise
    return missed, logged


@inlined
def _parts(piece: Piece, limits: Limits) -> int:
    return min(int(math.sqrt(bulge_of(piece) / limits.stray)) + 1, MOST_CHORDS)


@inlined
def _chord(piece: Piece, part: int, parts: int) -> Chord:
    if part >= parts:
        return NO_CHORD
    (ax, ay), (bx, by) = point_on(piece, part / parts), point_on(piece, (part + 1) / parts)
    return ax, ay, bx, by


@inlined
def _piece(xy: Floats, a: int, b: int, c: int) -> Piece:
    return xy[a, 0], xy[a, 1], xy[b, 0], xy[b, 1], xy[c, 0], xy[c, 1]


@inlined
def _put(pieces: Floats, side: int, k: int, piece: Piece) -> None:
    for place in range(6):
        pieces[side, k, place] = piece[place]


@inlined
def _get(pieces: Floats, side: int, k: int) -> Piece:
    p = pieces
    return p[side, k, 0], p[side, k, 1], p[side, k, 2], p[side, k, 3], p[side, k, 4], p[side, k, 5]


@inlined
def _uniform(scratch: Scratch) -> float:
    """A linear congruential generator, whose state belongs to the tour, so that runs repeat."""
    scratch.random[0] = scratch.random[0] * 6364136223846793005 + 1442695040888963407
    return float((scratch.random[0] >> 24) & 0xFFFFFFFFFF) / 2.0**40
