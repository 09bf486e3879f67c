"""Simulated annealing of a tour's control points: lap time, plus a price per missed cell.

Coordinates are in cells.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from epc_coverage.arrays import Floats
from epc_coverage.compiled import hot_loop, inlined
from epc_coverage.planning.tours.moves import (
    MOST_PIECES,
    NUDGE,
    Scratch,
    get_piece,
    propose,
    put_piece,
    relink,
    uniform,
)
from epc_coverage.planning.tours.raster import Brush, Chord
from epc_coverage.planning.tours.ring import Limits, Ring, piece_at
from epc_coverage.planning.tours.spline import (
    Piece,
    bulge_of,
    point_on,
    seconds_on,
    time_at_turn,
    trespass_of,
    turn_of,
    yaw_on,
)
from epc_coverage.planning.tours.tally import NO_CHORD, Tally, exchange, missed_near, take_back

# Seconds per second of turning, which straightens lanes, and per cell squared off the floor.
_TURN_PRICE = 0.04
_TRESPASS_PRICE = 30.0
MOST_CHORDS, _MOST_ROUND_CHORDS = 14, 4
# Radians that a tool with an outline may swing along one chord.
_MOST_SWING = math.pi / MOST_CHORDS
# In samples.
_WON_BACK = 3
# A piece that turns by more than this many radians a second pays the full price of a curve.
_STRAIGHT_RATE = math.radians(1)
# A robot steers for so much longer after a curve. Without this, a short kink would cost nothing.
_SETTLING_S = 0.35


class Coverage(NamedTuple):
    """What a tour is held to: some cells' centres, and samples of the area of the others."""

    centres: Tally
    centre_brush: Brush
    samples: Tally
    sample_brush: Brush
    # The cells that one point of each stands for.
    centre_area: float
    sample_area: float


@hot_loop
def count_tour(ring: Ring, coverage: Coverage, limits: Limits, scratch: Scratch) -> None:
    for node in range(ring.size[0]):
        piece = piece_at(ring.xy, ring.before[node], node, ring.after[node])
        put_piece(scratch.pieces, 1, 0, piece)
        _recount(coverage.centres, coverage.centre_brush, limits, scratch, 0, 1, math.inf)
        _recount(coverage.samples, coverage.sample_brush, limits, scratch, 0, 1, math.inf)


@hot_loop
def anneal(
    ring: Ring,
    coverage: Coverage,
    leeway: Floats,
    limits: Limits,
    scratch: Scratch,
    moves: int,
    temperature: float,
    miss_price: float,
) -> None:
    centres, centre_brush, samples, sample_brush, centre_area, sample_area = coverage
    xy, centre_price = ring.xy, miss_price * centre_area
    _price_pieces(ring, leeway, limits)
    for _ in range(moves):
        node = int(uniform(scratch) * ring.size[0])
        kind, old, new = propose(ring, limits, scratch, node)
        if old[0] < 0:
            continue
        # What the move may cost is drawn first, so most are refused before any cell is counted.
        allowed = -temperature * math.log(uniform(scratch) + 1e-12)
        olds = news = 0
        for k in range(MOST_PIECES):
            if old[k] >= 0:
                put_piece(
                    scratch.pieces,
                    0,
                    olds,
                    piece_at(xy, ring.before[old[k]], old[k], ring.after[old[k]]),
                )
                allowed, olds = allowed + ring.cost[old[k]], olds + 1
        x, y, beyond = xy[node, 0], xy[node, 1], 2 * limits.nudge
        area_to_regain = miss_price * sample_area * missed_near(samples, sample_brush, x, y, beyond)
        regain = area_to_regain + centre_price * missed_near(centres, centre_brush, x, y, beyond)
        while news < MOST_PIECES and new[news] >= 0 and allowed + regain > 0:
            scratch.costs[news] = _cost(get_piece(scratch.pieces, 1, news), leeway, limits)
            allowed, news = allowed - scratch.costs[news], news + 1
        # Written so that infinity less infinity is refused too.
        if not allowed + regain > 0:
            continue
        missed, logged = _recount(centres, centre_brush, limits, scratch, olds, news, math.inf)
        allowed -= missed * centre_price
        if not allowed + area_to_regain > 0:
            take_back(centres, centre_brush, logged)
            continue
        most = allowed / miss_price / sample_area
        # A nudge keeps each chord near its old place, so later ones win little back.
        hopeless = max(most, 0.0) + _WON_BACK if kind == NUDGE else math.inf
        missed, samples_logged = _recount(
            samples, sample_brush, limits, scratch, olds, news, hopeless
        )
        if missed >= most:
            take_back(centres, centre_brush, logged)
            take_back(samples, sample_brush, samples_logged)
            continue
        for k in range(news):
            ring.cost[new[k]] = scratch.costs[k]
            xy[new[k], 0], xy[new[k], 1] = scratch.pieces[1, k, 2], scratch.pieces[1, k, 3]
        relink(ring, kind, old, new)


@inlined
def _price_pieces(ring: Ring, leeway: Floats, limits: Limits) -> None:
    """Anew for each call, since the price of a curve rises as the tour cools."""
    for node in range(ring.size[0]):
        piece = piece_at(ring.xy, ring.before[node], node, ring.after[node])
        ring.cost[node] = _cost(piece, leeway, limits)


@inlined
def _cost(piece: Piece, leeway: Floats, limits: Limits) -> float:
    ax, ay, bx, by, cx, cy = piece
    legs = (bx - ax) ** 2 + (by - ay) ** 2, (cx - bx) ** 2 + (cy - by) ** 2
    # A finite price could be traded for another. These would index past the ends of arrays, and
    # a long leg could jump a wall.
    on_workspace = -0.5 <= bx < leeway.shape[1] and -0.5 <= by < leeway.shape[0]
    if not on_workspace or max(legs) > limits.leg**2:
        return math.inf
    if min(legs) < 1e-4:
        return 1e4 + _TRESPASS_PRICE * trespass_of(piece, leeway)
    seconds, turning = seconds_on(piece, limits.speed, limits.turn_rate)
    curving = min(turning * limits.turn_rate / _STRAIGHT_RATE, seconds + _SETTLING_S)
    too_short = max(limits.shortest_leg - math.sqrt(min(legs)), 0.0)
    return (
        seconds
        + _TRESPASS_PRICE * too_short
        + _TURN_PRICE * turning
        + limits.curve_price * curving
        + _TRESPASS_PRICE * trespass_of(piece, leeway)
        + limits.point_price
    )


@inlined
def _recount(
    tally: Tally,
    brush: Brush,
    limits: Limits,
    scratch: Scratch,
    olds: int,
    news: int,
    hopeless: float,
) -> tuple[int, int]:
    """Count the new pieces in place of the old, or stop at a `hopeless` rise in missed points.

    Alike chords are paired, as those cost least.
    """
    missed = logged = 0
    for k in range(max(olds, news)):
        old, new = get_piece(scratch.pieces, 0, k), get_piece(scratch.pieces, 1, k)
        old_parts = _parts(old, brush, limits) if k < olds else 0
        new_parts = _parts(new, brush, limits) if k < news else 0
        for part in range(max(old_parts, new_parts)):
            rise, logged = exchange(
                tally,
                brush,
                _chord(old, brush, part, old_parts),
                _chord(new, brush, part, new_parts),
                logged,
            )
            missed += rise
            if missed > hopeless:
                return missed, logged
    return missed, logged


@inlined
def _parts(piece: Piece, brush: Brush, limits: Limits) -> int:
    parts = min(int(math.sqrt(bulge_of(piece) / limits.stray)) + 1, _MOST_ROUND_CHORDS)
    if len(brush.outline):
        return max(parts, math.ceil(abs(turn_of(piece)) / _MOST_SWING))
    return parts


@inlined
def _chord(piece: Piece, brush: Brush, part: int, parts: int) -> Chord:
    if part >= parts:
        return NO_CHORD
    start, end, first, last = part / parts, (part + 1) / parts, 0.0, 0.0
    if len(brush.outline):
        # A sharp turn is all in the middle of its piece, so chords are shorter there.
        start = (start + 2 * time_at_turn(piece, start)) / 3
        end = (end + 2 * time_at_turn(piece, end)) / 3
        first, last = yaw_on(piece, start), yaw_on(piece, end)
    (ax, ay), (bx, by) = point_on(piece, start), point_on(piece, end)
    return ax, ay, bx, by, first, last
