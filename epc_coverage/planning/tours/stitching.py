"""Joins swaths into one closed path: their ends in pairs, then the loops that this leaves."""

from __future__ import annotations

import functools
import heapq
import math

import numpy as np
from networkx.utils import UnionFind
from scipy.spatial import cKDTree

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.planning.background import stop_if_abandoned
from epc_coverage.planning.paths import arc_lengths, subdivided
from epc_coverage.planning.tours.ordering import MOST_PLACES, round_through
from epc_coverage.planning.tours.workspace import Workspace

# Fewer have only one order.
_FEWEST_PLACES = 4
_NEIGHBOURS = 8
_NEARBY = 1.5
# The share of a turn's own time that is lost, given that the robot also drives while it turns.
_TURN_LOSS = 0.5


def stitch(workspace: Workspace, swaths: list[Points]) -> Points:
    """The corners of a closed path on the floor through all swaths."""
    if all(len(swath) == 1 for swath in swaths):
        places = np.unique(np.vstack(swaths), axis=0)
        if _FEWEST_PLACES <= len(places) <= MOST_PLACES:
            return round_through(workspace, places)
    return _splice(workspace, _Ends(workspace, swaths).loops())


class _Ends:
    """The ends of the swaths that are to be joined.

    End 2k is where swath k begins, and end 2k + 1 where it stops.
    """

    def __init__(self, workspace: Workspace, swaths: list[Points]) -> None:
        self._router, self._swaths = workspace.router, swaths
        self._turn_length = _TURN_LOSS * workspace.robot.speed / workspace.robot.turn_rate
        self._points = np.array([swath[end] for swath in swaths for end in (0, -1)])
        inner = np.array(
            [s[min(1, len(s) - 1) * way + (way - 1) // 2] for s in swaths for way in (1, -1)]
        )
        self._spots, self._outward = (
            np.asarray(p @ [1, 1j]).tolist() for p in (self._points, self._points - inner)
        )
        self._way, self._cost = functools.cache(self._find_way), functools.cache(self._find_cost)
        count = min(_NEIGHBOURS + 1, len(self._points))
        near = cKDTree(self._points).query(self._points, count)[1].tolist()
        self._near = [[b for b in row if b != a] for a, row in enumerate(near)]
        self._partner: dict[int, int] = {}

    def loops(self) -> list[Points]:
        self._pair_greedily()
        for _ in range(3):
            self._swap_partners()
        loops, open_swaths = [], dict.fromkeys(range(len(self._swaths)))
        while open_swaths:
            end, parts = 2 * next(iter(open_swaths)), []
            while end // 2 in open_swaths:
                del open_swaths[end // 2]
                parts.append(self._swaths[end // 2][:: -1 if end % 2 else 1])
                leaving, end = end ^ 1, self._partner[end ^ 1]
                parts.append(
                    self._way(leaving, end) if leaving < end else self._way(end, leaving)[::-1]
                )
            loops.append(np.vstack(parts))
        return loops

    def _pair_greedily(self) -> None:
        """Cheapest first. A way round a wall is sought only once its straight line is cheapest."""
        free = list(range(len(self._points)))
        while free:
            near = cKDTree(self._points[free]).query(
                self._points[free], min(_NEIGHBOURS, len(free))
            )[1]
            pairs = {
                (free[i], free[j]) for i, row in enumerate(near.tolist()) for j in row if i < j
            }
            pairs |= {
                (free[j], free[i]) for i, row in enumerate(near.tolist()) for j in row if j < i
            }
            heap = sorted((self._straight_cost(a, b), False, a, b) for a, b in pairs)
            while heap:
                _, checked, a, b = heapq.heappop(heap)
                if a in self._partner or b in self._partner:
                    continue
                if checked:
                    self._partner[a], self._partner[b] = b, a
                else:
                    heapq.heappush(heap, (self._cost(a, b), True, a, b))
            free = [end for end in free if end not in self._partner]

    def _swap_partners(self) -> None:
        def cost(a: int, b: int) -> float:
            return self._cost(min(a, b), max(a, b))

        for a, near in enumerate(self._near):
            for c in near:
                b, d = self._partner[a], self._partner[c]
                present = cost(a, b) + cost(c, d) - 1e-6
                hopeful = c != b and self._straight_cost(a, c) + self._straight_cost(b, d) < present
                if (
                    hopeful
                    and self._is_plain(a, c)
                    and self._is_plain(b, d)
                    and cost(a, c) + cost(b, d) < present
                ):
                    self._partner |= {a: c, c: a, b: d, d: b}

    def _is_plain(self, a: int, b: int) -> bool:
        """Whether two ends are in sight of each other, or nearly: other ways are slow to find."""
        start, end = self._points[a], self._points[b]
        if self._router.is_open(start, end):
            return True
        near = math.dist(start, end) < _NEARBY
        return near and len(self._router.between(start, end, reach=_NEARBY)) > 0

    def _straight_cost(self, a: int, b: int) -> float:
        step = self._spots[b] - self._spots[a]
        leaving, arriving = self._outward[a], -self._outward[b]
        turns = _turn(leaving, step) + _turn(step, arriving) if step else _turn(leaving, arriving)
        return float(abs(step) + self._turn_length * turns)

    def _find_cost(self, a: int, b: int) -> float:
        way = self._way(a, b)
        detour = arc_lengths(way)[-1] - abs(self._spots[b] - self._spots[a]) if len(way) > 2 else 0
        return self._straight_cost(a, b) + float(detour)

    def _find_way(self, a: int, b: int) -> Points:
        stop_if_abandoned()
        return self._router.between(self._points[a], self._points[b])


def _turn(before: complex, after: complex) -> float:
    ratio = after * before.conjugate()
    return abs(math.atan2(ratio.imag, ratio.real)) if ratio else 0.0


def _splice(workspace: Workspace, loops: list[Points]) -> Points:
    """Where two loops pass each other, cross their legs over; where none do, go there and back."""
    spacing = max(2 * workspace.radius, 2 * workspace.grid.cell)
    rings = [_ring(loop, spacing) for loop in loops]
    points = np.vstack(rings)
    sizes = np.array([len(ring) for ring in rings])
    loop_of, firsts = (
        np.repeat(np.arange(len(rings)), sizes),
        np.repeat(np.cumsum(sizes) - sizes, sizes),
    )
    place = np.arange(len(points)) - firsts
    after, before = (firsts + (place + way) % sizes[loop_of] for way in (1, -1))
    links = np.column_stack([before, after]).tolist()
    joined = UnionFind(range(len(rings)))
    touched: set[int] = set()
    for a, b, c, d in _crossovers(workspace, points, after, before, loop_of, spacing):
        if joined[loop_of[a]] == joined[loop_of[c]] or {a, b, c, d} & touched:
            continue
        if workspace.router.is_open(points[a], points[c]) and workspace.router.is_open(
            points[b], points[d]
        ):
            for node, old, new in ((a, b, c), (b, a, d), (c, d, a), (d, c, b)):
                links[node][links[node].index(old)] = new
            joined.union(loop_of[a], loop_of[c])
            touched |= {a, b, c, d}
    return _bridge(workspace, [points[order] for order in _walk(links)])


def _ring(loop: Points, spacing: float) -> Points:
    """At least three distinct points, the first not repeated."""
    closed = np.vstack([loop, loop[:1]])
    length = arc_lengths(closed)[-1]
    if length < 1e-3:
        return np.asarray(loop[0] + 2e-3 * np.array([[1, 0], [-0.5, 0.9], [-0.5, -0.9]]))
    return subdivided(closed, min(spacing, length / 3))[:-1]


def _crossovers(
    workspace: Workspace, points: Points, after: Ints, before: Ints, loop_of: Ints, spacing: float
) -> list[list[int]]:
    """Legs a-b and c-d of different loops that could become a-c and b-d, cheapest first."""
    pairs = cKDTree((points + points[after]) / 2).query_pairs(1.7 * spacing, output_type="ndarray")
    one, other = pairs[loop_of[pairs[:, 0]] != loop_of[pairs[:, 1]]].T
    spots = points @ [1, 1j]
    turn_length = _TURN_LOSS * workspace.robot.speed / workspace.robot.turn_rate

    def cost(p: Ints, q: Ints, r: Ints, s: Ints) -> Floats:
        legs = spots[q] - spots[p], spots[r] - spots[q], spots[s] - spots[r]
        turns = sum(np.abs(np.angle(legs[k + 1] * legs[k].conj())) for k in (0, 1))
        return np.asarray(np.abs(legs[1]) + turn_length * turns)

    chain = np.array([before, np.arange(len(points)), after, after[after]])
    p, a, b, q = np.hstack([chain[:, one]] * 2)
    r, c, d, s = np.hstack([chain[:, other], chain[::-1, other]])
    extra = cost(p, a, c, r) + cost(q, b, d, s) - cost(p, a, b, q) - cost(r, c, d, s)
    result: list[list[int]] = np.column_stack([a, b, c, d])[
        np.argsort(extra, kind="stable")
    ].tolist()
    return result


def _walk(links: list[list[int]]) -> list[list[int]]:
    """The loops of a graph in which every node has two links."""
    orders, seen = [], [False] * len(links)
    for first in range(len(links)):
        node, order = first, []
        while not seen[node]:
            seen[node] = True
            order.append(node)
            one, other = links[node]
            node = other if seen[one] else one
        if order:
            orders.append(order)
    return orders


def _bridge(workspace: Workspace, rings: list[Points]) -> Points:
    """The shortest ring is visited from its nearest other, until one is left."""
    router = workspace.router
    while len(rings) > 1:
        stop_if_abandoned()
        rings.sort(key=len, reverse=True)
        ring, others = rings.pop(), np.vstack(rings)
        start = ring[np.argmin(cKDTree(others).query(ring)[0])]
        way = router.route(start, router.at_points(others))
        if not len(way):
            continue
        host = min(range(len(rings)), key=lambda k: np.hypot(*(rings[k] - way[-1]).T).min())
        at, entry = (
            int(np.argmin(np.hypot(*(r - p).T))) for r, p in ((rings[host], way[-1]), (ring, start))
        )
        visit = [way[::-1], np.roll(ring, -entry, axis=0), way]
        rings[host] = np.vstack([rings[host][: at + 1], *visit, rings[host][at:]])
    return rings[0]
