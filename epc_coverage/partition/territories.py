"""Divides the cells among teams of robots that differ in what they can reach.

Each team gets what only it can serve, and as much of the rest as evens out the work. It prefers
the floor around what it must serve anyway. Every robot works this out for itself.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.partition.trading.graph import Graph
from epc_coverage.partition.trading.patches import graph_of
from epc_coverage.world.site import Site

NOBODY = -1
_NODES = 4000
_BALANCING_ROUNDS = 2000
# A team's preference fades over this share of the floor's width.
_FADING = 0.15
# Where no team prefers anything, this much of a slope along the floor keeps their parts apart.
_TIE_BREAK = 0.02


def divide(site: Site, able: Mask, shares: Floats) -> Ints:
    """Each coverable cell's team, or `NOBODY`. `able` has a row per team and a column per cell."""
    owner, is_served = np.full(site.cells.size, NOBODY), able.any(axis=0)
    if len(able) == 1 or not is_served.any():
        return np.where(is_served, 0, owner)
    classes, class_of = np.unique(able, axis=1, return_inverse=True)
    graph, node_of = _nodes(site, class_of.ravel())
    can = np.zeros((len(able), graph.size), bool)
    can[:, node_of] = able
    load = graph.load * can.any(axis=0)
    # Floor that needs nothing must have an owner too, and should not scatter the others.
    load = load / (load.sum() or 1.0) + 1e-3 * graph.area * can.any(axis=0) / graph.area.sum()
    node_class = np.zeros(graph.size, int)
    node_class[node_of] = class_of.ravel()
    parts = (
        _fair_parts(classes, np.bincount(node_class, load).astype(float), shares)[:, node_class]
        * load
    )
    costs = _distastes(graph, parts * ~can.all(axis=0))
    return np.where(is_served, _cheapest(costs, can, load, parts)[node_of], owner)


def _nodes(site: Site, class_of: Ints) -> tuple[Graph, Ints]:
    """Connected parts of square blocks, each of cells that the same teams can serve."""
    rows, cols = np.divmod(site.cells, site.grid.shape[1])
    cells = graph_of(site.cell_index, site.on_map(site.demand.workload, elsewhere=0))
    side = max(int(math.sqrt(site.cells.size / _NODES)), 1)
    block = rows // side * site.grid.shape[1] + cols // side
    labels = cells.pieces(block * (class_of.max() + 1) + class_of)
    return cells.merged(labels), labels


def _fair_parts(classes: Mask, loads: Floats, shares: Floats) -> Floats:
    """Each team's part of each class of cells, such that the busiest has as little as can be."""
    parts = classes.astype(float)
    for _ in range(_BALANCING_ROUNDS):
        parts /= np.maximum(parts.sum(axis=0), 1e-300)
        parts /= np.maximum(parts @ loads / shares, 1e-12)[:, None]
    return np.asarray(parts / np.maximum(parts.sum(axis=0), 1e-300))


def _distastes(graph: Graph, bound: Floats) -> Floats:
    """Per team and node. It grows with the way from the work that the team is `bound` to."""
    ground = graph.area / (_FADING**2 * graph.area.sum())
    nearness = splu(graph.laplacian(ground)).solve(bound.T).T
    scale = np.maximum(nearness.max(axis=1, keepdims=True), 1e-300)
    links = sparse.csr_matrix((graph.lengths(), (graph.a, graph.b)), (graph.size, graph.size))
    along = np.zeros(graph.size)
    for _ in range(2):
        along = csgraph.dijkstra(links, directed=False, indices=int(along.argmax()))
        along[np.isinf(along)] = 0
    slopes = np.outer(np.linspace(-1, 1, len(bound)), along / (along.max() or 1.0))
    # A team with little that binds it yields to one with much.
    weight = np.sqrt(bound.sum(axis=1, keepdims=True) / (bound.sum() or 1.0))
    return np.asarray(-weight * np.log(nearness.clip(0) / scale + 1e-9) + _TIE_BREAK * slopes)


def _cheapest(costs: Floats, can: Mask, load: Floats, parts: Floats) -> Ints:
    """Each node's team, at the least cost that gives each team the sum of its `parts`."""
    owner, is_open = can.argmax(axis=0), can.sum(axis=0) > 1
    teams, nodes = np.nonzero(can[:, is_open])
    if not len(nodes):
        return np.asarray(owner)
    scale, each = is_open.sum() / load[is_open].sum(), np.arange(len(nodes))
    sums = [
        sparse.csr_matrix((np.ones(len(each)), (k, each)), (size, len(each)))
        for k, size in ((nodes, is_open.sum()), (teams, len(can)))
    ]
    solved = optimize.linprog(
        costs[:, is_open][teams, nodes].round(6),
        A_eq=sums[0],
        b_eq=scale * load[is_open],
        A_ub=sums[1],
        b_ub=scale * parts[:, is_open].sum(axis=1) * (1 + 1e-6) + 1e-6,
        method="highs-ipm",
    )
    given = np.where(can[:, is_open], 0.0, -1.0)
    given[teams, nodes] = solved.x
    owner[is_open] = given.argmax(axis=0)
    return np.asarray(owner)
