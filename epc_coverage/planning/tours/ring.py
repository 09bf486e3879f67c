"""A tour's control points as the compiled loops hold them. Coordinates are in cells."""

from __future__ import annotations

from typing import NamedTuple

from epc_coverage.arrays import Floats, Ints
from epc_coverage.compiled import inlined
from epc_coverage.planning.tours.spline import Piece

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
    """What a tour must keep to, in the form that the compiled loops take."""

    # Cells per second, and radians per second.
    speed: float
    turn_rate: float
    # In cells: the longest and shortest leg, the longest nudge, and how far a chord may stray.
    leg: float
    shortest_leg: float
    nudge: float
    stray: float
    square: float
    # Seconds per control point, so that straight lanes shed theirs.
    point_price: float
    # Seconds per second on a piece that is not straight, so that lanes look ruled.
    curve_price: float
    # Whether a stretch may be reversed, which changes the order in which the floor is swept.
    may_reverse: bool


@inlined
def piece_at(xy: Floats, a: int, b: int, c: int) -> Piece:
    return xy[a, 0], xy[a, 1], xy[b, 0], xy[b, 1], xy[c, 0], xy[c, 1]
