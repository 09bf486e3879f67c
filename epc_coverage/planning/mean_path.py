"""The paper's search for the simple path of the highest mean weight (eq. 57).

That problem is NP-hard. This labelling keeps one path per vertex, so it is a heuristic.
"""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Floats, Ints
from epc_coverage.compiled import compiled

# Means this close, relative to the largest weight, are equal; the longer path then wins.
_TIE = 1e-6
# Ties let labels grow for very long on an even floor. A count, not a time, so that runs repeat.
_LABELS_PER_VERTEX = 100


@compiled
def best_mean_path(first_edge: Ints, heads: Ints, weight: Floats, start: int) -> Ints:
    """The vertices from `start` on. The graph is in CSR form; an edge weighs its head's weight."""
    size = len(weight)
    tie = _TIE * weight.max()
    # Labels are never overwritten, since longer paths go on through them.
    vertex = np.empty(_LABELS_PER_VERTEX * size + 1, np.int32)
    parent = np.empty_like(vertex)
    vertex[0], parent[0], labels = start, -1, 1
    label_of, edges = np.zeros(size, np.int32), np.zeros(size, np.int32)
    total, mean = np.zeros(size), np.full(size, -np.inf)
    on_path = np.zeros((size, size // 64 + 1), np.int64)
    on_path[start, start >> 6] = 1 << (start & 63)
    queue, queued = np.empty(size, np.int32), np.zeros(size, np.bool_)
    queue[0], taken, added = start, 0, 1
    best, best_mean, best_edges = 0, -np.inf, 0
    while taken < added:
        tail = queue[taken % size]
        taken, queued[tail] = taken + 1, False
        for head in heads[first_edge[tail] : first_edge[tail + 1]]:
            if on_path[tail, head >> 6] >> (head & 63) & 1 or labels == len(vertex):
                continue
            count = edges[tail] + 1
            offered = (total[tail] + weight[head]) / count
            if not _beats(offered, count, mean[head], edges[head], tie):
                continue
            vertex[labels], parent[labels], label_of[head] = head, label_of[tail], labels
            total[head], edges[head], mean[head] = total[tail] + weight[head], count, offered
            for word in range(on_path.shape[1]):
                on_path[head, word] = on_path[tail, word]
            on_path[head, head >> 6] |= 1 << (head & 63)
            if _beats(offered, count, best_mean, best_edges, tie):
                best, best_mean, best_edges = labels, offered, count
            labels += 1
            if not queued[head]:
                queue[added % size], queued[head] = head, True
                added += 1
    path = np.empty(best_edges + 1, np.int64)
    for k in range(best_edges, -1, -1):
        path[k], best = vertex[best], parent[best]
    return path


@compiled
def _beats(mean: float, edges: int, rival_mean: float, rival_edges: int, tie: float) -> bool:
    return mean > rival_mean + tie or (mean >= rival_mean - tie and edges > rival_edges)
