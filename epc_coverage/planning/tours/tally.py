"""How many chords of a tour sweep each point, so that a change costs only its own points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Ints
from epc_coverage.compiled import hot_loop, inlined
from epc_coverage.planning.tours.raster import (
    Brush,
    Chord,
    is_seen,
    on_lattice,
    span_of,
    trace,
    view_from,
)

NO_CHORD = (-1e6, -1e6, -1e6, -1e6, 0.0, 0.0)
# Missed cells are also counted per square of 2 ** SQUARE cells a side.
SQUARE = 3
# The weight of a point that every lap must sweep.
ESSENTIAL = 255


class Tally(NamedTuple):
    """For each point of a lattice, the number of chords that sweep it."""

    # What a miss of each point weighs; 0 if the point is not wanted.
    weight: Ints
    sweeps: Ints
    missed_in_square: Ints
    # In rows, at most the distance to anything wanted, per square of 2 ** `gap_square` rows.
    gap: Floats
    gap_square: int
    # Rows of (row, first column, stop column, change, view...), to take a change back.
    log: Ints
    # Buffers for `trace`, with a row for each of the lattice's.
    old_edges: Floats
    new_edges: Floats


@inlined
def exchange(tally: Tally, brush: Brush, old: Chord, new: Chord, logged: int) -> tuple[int, int]:
    """Count `new` in place of `old`. Returns the rise in missed cells and the log's new length."""
    width, missed = tally.sweeps.shape[1], 0
    old, new = _placed(tally, brush, old), _placed(tally, brush, new)
    old_view, new_view = view_from(brush, old), view_from(brush, new)
    old_low, old_high = trace(brush, old, tally.old_edges)
    new_low, new_high = trace(brush, new, tally.new_edges)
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
        a, b = span_of(tally.old_edges, brush, row, width) if old_low <= row < old_high else (0, 0)
        c, d = span_of(tally.new_edges, brush, row, width) if new_low <= row < new_high else (0, 0)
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
                log, k = tally.log, np.uint32(logged)
                log[k, 0], log[k, 1], log[k, 2], log[k, 3] = row, start, stop, change
                log[k, 4], log[k, 5], log[k, 6] = view
                logged += 1
    return missed, logged


@inlined
def take_back(tally: Tally, brush: Brush, logged: int) -> None:
    log = tally.log
    for k in range(logged - 1, -1, -1):
        view = log[k, 4], log[k, 5], log[k, 6]
        _count(tally, brush, view, log[k, 0], log[k, 1], log[k, 2], -log[k, 3])


@hot_loop
def weigh(tally: Tally, brush: Brush, twin: Tally, unswept_weight: int) -> None:
    """Give 1 to the wanted points that the twin sweeps, and more to the others."""
    tally.missed_in_square[:] = 0
    for row in range(tally.weight.shape[0]):
        for col in range(tally.weight.shape[1]):
            if 0 < tally.weight[row, col] < ESSENTIAL:
                tally.weight[row, col] = 1 if twin.sweeps[row, col] else unswept_weight
            if not tally.sweeps[row, col]:
                square = row >> SQUARE, col >> (SQUARE + brush.density)
                tally.missed_in_square[square] += tally.weight[row, col]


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
    if chord[0] == NO_CHORD[0]:
        return NO_CHORD
    dx, dy = (bx - ax) / 4, (by - ay) / 4
    gap = min(_gap_at(tally, ax + dx, ay + dy), _gap_at(tally, bx - dx, by - dy))
    if gap > brush.reach + math.sqrt(dx * dx + dy * dy):
        return NO_CHORD
    turn = math.atan2(brush.placement[1], brush.placement[0]) if len(brush.outline) else 0.0
    return ax, ay, bx, by, chord[4] - turn, chord[5] - turn


@inlined
def _gap_at(tally: Tally, x: float, y: float) -> float:
    row, col = int(max(y, 0.0)) >> tally.gap_square, int(max(x, 0.0)) >> tally.gap_square
    return float(tally.gap[min(row, tally.gap.shape[0] - 1), min(col, tally.gap.shape[1] - 1)])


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
    # Unsigned indices spare the test for one from the end, and sums are quicker than branches.
    missed, at, shift = 0, np.uint32(row), SQUARE + brush.density
    while start < stop:
        end, gained = min(stop, (start >> shift) + 1 << shift), 0
        for col in range(np.uint32(start), np.uint32(end)):
            if is_seen(brush, view, row, col):
                before = tally.sweeps[at, col]
                tally.sweeps[at, col] = before + change
                gained += tally.weight[at, col] * (min(before, before + change) == 0)
        tally.missed_in_square[np.uint32(row >> SQUARE), np.uint32(start >> shift)] -= (
            change * gained
        )
        missed, start = missed - change * gained, end
    return missed
