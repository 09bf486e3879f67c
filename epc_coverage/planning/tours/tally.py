"""How many chords of a tour sweep each point, so that a change costs only its own points."""

from __future__ import annotations

import math
from typing import NamedTuple

from epc_coverage.arrays import Ints, Mask
from epc_coverage.compiled import inlined
from epc_coverage.planning.tours.raster import (
    Brush,
    Chord,
    flank_of,
    is_seen,
    on_lattice,
    rows_of,
    span_of,
    view_from,
)

NO_CHORD = (-1e6, -1e6, -1e6, -1e6)
# Missed cells are also counted per square of 2 ** SQUARE cells a side.
SQUARE = 3


class Tally(NamedTuple):
    """For each point of a lattice, the number of chords that sweep it."""

    wanted: Mask
    sweeps: Ints
    missed_in_square: Ints
    # The squares from which a chord's middle may reach anything that is wanted.
    matters: Mask
    # Rows of (row, first column, stop column, change, view...), to take a change back.
    log: Ints


@inlined
def exchange(tally: Tally, brush: Brush, old: Chord, new: Chord, logged: int) -> tuple[int, int]:
    """Count `new` in place of `old`. Returns the rise in missed cells and the log's new length."""
    height, width = tally.sweeps.shape
    old, new = _placed(tally, brush, old), _placed(tally, brush, new)
    reach, missed = brush.reach, 0
    old_view, new_view = view_from(brush, old), view_from(brush, new)
    old_flank, new_flank = flank_of(old, reach), flank_of(new, reach)
    old_low, old_high = rows_of(old, reach, height)
    new_low, new_high = rows_of(new, reach, height)
    if old_high <= old_low and new_high <= new_low:
        return 0, logged
    alike = old_view == new_view or (old_view[0] == 0 and new_view[0] == 0)
    low = (
        new_low
        if old_high <= old_low
        else old_low
        if new_high <= new_low
        else min(old_low, new_low)
    )
    for row in range(low, max(old_high, new_high)):
        a, b = span_of(old, old_flank, brush, row, width) if old_low <= row < old_high else (0, 0)
        c, d = span_of(new, new_flank, brush, row, width) if new_low <= row < new_high else (0, 0)
        if alike and max(a, c) < min(b, d):
            # The spans overlap, so only their ends change.
            first = (min(a, c), max(a, c), 1 if c < a else -1)
            second = (min(b, d), max(b, d), 1 if d > b else -1)
        else:
            first, second = (c, d, 1), (a, b, -1)
        for start, stop, change in (first, second):
            if start < stop:
                view = new_view if change > 0 else old_view
                missed += _count(tally, brush, view, row, start, stop, change)
                for place, value in enumerate((row, start, stop, change)):
                    tally.log[logged, place] = value
                for place, value in enumerate(view):
                    tally.log[logged, 4 + place] = value
                logged += 1
    return missed, logged


@inlined
def take_back(tally: Tally, brush: Brush, logged: int) -> None:
    log = tally.log
    for k in range(logged - 1, -1, -1):
        view = log[k, 4], log[k, 5], log[k, 6]
        _count(tally, brush, view, log[k, 0], log[k, 1], log[k, 2], -log[k, 3])


@inlined
def missed_near(tally: Tally, brush: Brush, x: float, y: float, beyond: float) -> int:
    """At least the missed points that lie up to some cells beyond the tool's reach from a point."""
    x, y = on_lattice(brush, x, y)
    distance = brush.reach + beyond * math.hypot(brush.placement[0], brush.placement[1])
    squares, total = tally.missed_in_square, 0
    for row in range(
        max(int(y - distance), 0) >> SQUARE,
        min((int(y + distance) >> SQUARE) + 1, squares.shape[0]),
    ):
        for col in range(
            max(int(x - distance), 0) >> SQUARE,
            min((int(x + distance) >> SQUARE) + 1, squares.shape[1]),
        ):
            total += squares[row, col]
    return total


@inlined
def _placed(tally: Tally, brush: Brush, chord: Chord) -> Chord:
    (ax, ay), (bx, by) = (
        on_lattice(brush, chord[0], chord[1]),
        on_lattice(brush, chord[2], chord[3]),
    )
    row, col = int(max(ay + by, 0.0) / 2) >> SQUARE, int(max(ax + bx, 0.0) / 2) >> SQUARE
    height, width = tally.matters.shape
    if chord[0] == NO_CHORD[0] or not tally.matters[min(row, height - 1), min(col, width - 1)]:
        return NO_CHORD
    return ax, ay, bx, by


@inlined
def _count(
    tally: Tally,
    brush: Brush,
    view: tuple[int, int, int],
    row: int,
    start: int,
    stop: int,
    change: int,
) -> int:
    missed = 0
    for col in range(start, stop):
        if tally.wanted[row, col] and is_seen(brush, view, row, col):
            before = tally.sweeps[row, col]
            tally.sweeps[row, col] = before + change
            if before == 0 or before + change == 0:
                missed -= change
                tally.missed_in_square[row >> SQUARE, col >> (SQUARE + brush.density)] -= change
    return missed
