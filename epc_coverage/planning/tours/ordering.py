"""The shortest round through some places: the travelling salesman's problem, by local search."""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.compiled import compiled
from epc_coverage.planning.background import stop_if_abandoned
from epc_coverage.planning.grid_search import grid_distances
from epc_coverage.planning.tours.workspace import Workspace

# Each place costs a search of the whole floor.
MOST_PLACES = 150
_KICKS_PER_PLACE = 30


def round_through(workspace: Workspace, places: Points) -> Points:
    """The corners of a closed path on the floor. The places are centres of floor cells."""
    rows, cols = workspace.grid.cells_at(places)
    distances = np.empty((len(places), len(places)))
    for k, (row, col) in enumerate(zip(rows.tolist(), cols.tolist(), strict=True)):
        stop_if_abandoned()
        distances[k] = grid_distances(workspace.reachable, row, col)[rows, cols]
    # Whole numbers, so that every computer finds the same order.
    stops = places[shortest_order(np.round(8 * distances.clip(max=1e7)))]
    legs = zip(stops, np.roll(stops, -1, axis=0), strict=True)
    return np.vstack([workspace.router.between(here, there)[:-1] for here, there in legs])


def shortest_order(distances: Floats) -> Ints:
    """2-opt, restarted again and again from the best order with two stretches swapped."""
    count = len(distances)
    best = np.arange(count)
    least = _untangle(best, distances)
    # The legacy generator's numbers are the same in every version of numpy.
    cuts = np.random.RandomState(0).randint(count, size=(_KICKS_PER_PLACE * count, 3))
    for a, b, c in np.sort(cuts).tolist():
        order = np.concatenate([best[b:c], best[a:b], best[c:], best[:a]])
        if (length := _untangle(order, distances)) <= least:
            best, least = order, length
    return best


@compiled
def _untangle(order: Ints, distances: Floats) -> float:
    """Reverse stretches while that shortens the round. Returns its length."""
    count, improved = len(order), True
    while improved:
        improved = False
        for i in range(count - 2):
            for j in range(i + 2, count if i else count - 1):
                a, b, c, d = order[i], order[i + 1], order[j], order[(j + 1) % count]
                if distances[a, c] + distances[b, d] < distances[a, b] + distances[c, d] - 1e-9:
                    order[i + 1 : j + 1] = order[i + 1 : j + 1][::-1].copy()
                    improved = True
    length = 0.0
    for k in range(count):
        length += distances[order[k - 1], order[k]]
    return length
