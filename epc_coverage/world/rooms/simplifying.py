"""Polygon simplification by local search, which weighs corners against what the polygon holds."""

from __future__ import annotations

import numpy as np
import shapely

from epc_coverage.arrays import Floats, Ints

# What a metre of edge costs, in corners: a little, and more if it is not along an axis.
_LENGTH, _OBLIQUE = 0.02, 0.3
# The most edges that one move replaces.
_LONGEST_CHAIN = 7


def simplified(corners: Ints, costs: Floats, cell: float) -> Ints:
    """A simple polygon near the given one, for which corners, edges and contents cost less.

    Corners are (column, row). `costs` is per square metre of each cell, and a corner costs 1.
    """
    along_rows = np.pad(np.cumsum(costs * cell**2, axis=1), ((0, 0), (1, 0)))
    table = np.pad(np.cumsum(along_rows, axis=0), ((1, 0), (0, 0)))
    corners = _turning(corners if shapely.LinearRing(corners).is_ccw else corners[::-1])
    while (better := _improved(corners, table, cell)) is not None:
        corners = better
    return corners


def _improved(corners: Ints, table: Floats, cell: float) -> Ints | None:
    """After the best moves that do not meddle with each other; None if no move gains."""
    count = len(corners)
    if count < 4:
        return None
    first, span, middles = _moves(corners, np.array(table.shape[::-1]) - 1)
    before, start, end, after = (corners[(first + k) % count] for k in (-1, 0, span, span + 1))
    path = [before, start, middles[:, 0], middles[:, 1], end, after]
    new = _turns(path) + sum(_edge_costs(path[k], path[k + 1], table, cell) for k in (1, 2, 3))
    edges = _edge_costs(corners, np.roll(corners, -1, axis=0), table, cell)
    so_far = np.cumsum([0, *edges, *edges])
    gains = so_far[first + span] - so_far[first] + span + 1 - new
    # Per corner, the points that stand in its place.
    slots, is_busy = [[corner] for corner in corners], np.zeros(count, bool)
    best = None
    for move in np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 1e-6)]:
        chain = (first[move] + np.arange(span[move] + 1)) % count
        if is_busy[chain].any():
            continue
        trial = slots.copy()
        for index in chain[1:-1]:
            trial[index] = []
        trial[chain[0]] = [start[move], *middles[move]]
        points = _turning(np.array([point for slot in trial for point in slot]))
        if len(points) >= 3 and (ring := shapely.LinearRing(points)).is_simple and ring.is_ccw:
            slots, best, is_busy[chain] = trial, points, True
    return best


def _moves(corners: Ints, limits: Ints) -> tuple[Ints, Ints, Ints]:
    """Per move: a chain's first corner, its number of edges, and two points to go by instead."""
    count, firsts, spans, middles = len(corners), [], [], []
    for span in range(1, min(_LONGEST_CHAIN, count - 1) + 1):
        chain = [np.roll(corners, -k, axis=0) for k in range(span + 1)]
        start, end = chain[0], chain[-1]
        meeting = _meeting(start, chain[1], end, chain[-2])
        ways = [(start, start), (meeting, meeting)]
        # Along the axes by way of any corner's row or column, or by the next to slide an edge.
        slid = [chain[1] + step for step in (-2, -1, 1, 2)] if span == 3 else []
        for via in (*chain, *slid):
            for axis in ([True, False], [False, True]):
                ways.append((np.where(axis, via, start), np.where(axis, via, end)))
        middles += [np.stack(way, axis=1) for way in ways]
        firsts.append(np.tile(np.arange(count), len(ways)))
        spans.append(np.full(count * len(ways), span))
    return np.concatenate(firsts), np.concatenate(spans), np.concatenate(middles).clip(0, limits)


def _meeting(a: Ints, towards_a: Ints, b: Ints, towards_b: Ints) -> Ints:
    """Where two edges would meet if they were longer; `a` if they are parallel."""
    across = _cross(towards_a - a, towards_b - b)
    share = _cross(b - a, towards_b - b) / np.where(across == 0, np.inf, across)
    return np.asarray(a + np.round(share[:, None] * (towards_a - a)), int)


def _edge_costs(start: Ints, end: Ints, table: Floats, cell: float) -> Floats:
    """By Green's theorem, these add up to the cost of what an anticlockwise polygon holds.

    `table` is the summed-area table of the cells' costs.
    """
    (x0, y0), (x1, y1) = start.T, end.T
    is_oblique = (x0 != x1) & (y0 != y1)
    costs = np.where(is_oblique, 0, table[y1, x0] - table[y0, x0])
    heights = np.abs(y1 - y0) * is_oblique
    edge = np.repeat(np.arange(heights.size), heights)
    rows = np.arange(edge.size) + (np.minimum(y0, y1) - np.cumsum(heights) + heights)[edge]
    slopes = (x1 - x0) / np.where(is_oblique, y1 - y0, 1)
    cols = np.round(x0[edge] + (rows + 0.5 - y0[edge]) * slopes[edge]).astype(int)
    held = np.bincount(edge, table[rows + 1, cols] - table[rows, cols], heights.size)
    length = np.hypot(x1 - x0, y1 - y0) * cell
    return np.asarray(costs + held * np.sign(y1 - y0) + length * (_LENGTH + _OBLIQUE * is_oblique))


def _turns(path: list[Ints]) -> Ints:
    """How many corners each path has between its ends. A point may be repeated."""
    heading, turns = path[1] - path[0], np.zeros(len(path[0]), int)
    for step in np.diff(path[1:], axis=0):
        turns += _cross(heading, step) != 0
        heading = np.where(step.any(axis=1)[:, None], step, heading)
    return turns


def _turning(points: Ints) -> Ints:
    """Without repeated points, and those that are in line with their neighbours."""
    while True:
        points = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]
        steps = points - np.roll(points, 1, axis=0)
        turns = _cross(steps, np.roll(steps, -1, axis=0)) != 0
        if turns.all():
            return np.asarray(points)
        points = points[turns]


def _cross(a: Ints, b: Ints) -> Ints:
    return np.asarray(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])
