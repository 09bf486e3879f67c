"""Dijkstra's search on a grid: to the nearest goal, or to every cell."""

from __future__ import annotations

import heapq
import math

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.compiled import compiled

# On a coarse map floor lies next to walls, and a diagonal step between two cells can clip one.
_CLIPPING = 1e3


@compiled
def cheapest_cells(cost: Floats, goals: Mask, walls: Mask, row: int, col: int) -> Ints:
    """The (row, col) pairs of the cheapest 8-connected way to any goal; none if there is no way.

    A step costs its length times the `cost` of the cell it enters, which may be infinite.
    """
    height, width = cost.shape
    best = np.full(cost.size, np.inf)
    came_from = np.full(cost.size, -1)
    best[row * width + col] = 0.0
    frontier = [(0.0, row * width + col)]
    while frontier:
        spent, here = heapq.heappop(frontier)
        if spent > best[here]:
            continue
        row, col = here // width, here % width
        if goals[row, col]:
            return _trace(came_from, here, width)
        for r in range(max(row - 1, 0), min(row + 2, height)):
            for c in range(max(col - 1, 0), min(col + 2, width)):
                length = 1.0
                if r != row and c != col:
                    length = _CLIPPING if walls[r, col] or walls[row, c] else math.sqrt(2)
                total = spent + cost[r, c] * length
                if total < best[r * width + c]:
                    best[r * width + c], came_from[r * width + c] = total, here
                    heapq.heappush(frontier, (total, r * width + c))
    return np.empty((0, 2), np.int64)


@compiled
def _trace(came_from: Ints, last: int, width: int) -> Ints:
    flat = [last]
    while came_from[flat[-1]] >= 0:
        flat.append(came_from[flat[-1]])
    cells = np.empty((len(flat), 2), np.int64)
    for k in range(len(flat)):
        cells[k, 0], cells[k, 1] = flat[-1 - k] // width, flat[-1 - k] % width
    return cells


@compiled
def grid_distances(passable: Mask, row: int, col: int) -> Floats:
    """Cells' lengths from one cell to each, by 8-connected steps; infinite where no way leads.

    It is up to 8% longer than the true distance. Unlike fast marching, it lets other threads run.
    """
    height, width = passable.shape
    best = np.full((height, width), np.inf)
    best[row, col] = 0.0
    frontier = [(0.0, row * width + col)]
    while frontier:
        spent, here = heapq.heappop(frontier)
        row, col = here // width, here % width
        if spent > best[row, col]:
            continue
        for r in range(max(row - 1, 0), min(row + 2, height)):
            for c in range(max(col - 1, 0), min(col + 2, width)):
                total = spent + (math.sqrt(2) if r != row and c != col else 1.0)
                if passable[r, c] and total < best[r, c]:
                    best[r, c] = total
                    heapq.heappush(frontier, (total, r * width + c))
    return best
