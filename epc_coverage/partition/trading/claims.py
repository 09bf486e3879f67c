"""From what robots claim to connected regions that tile the floor.

Every robot works this out for itself, so it uses whole numbers only and gives the same everywhere.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from epc_coverage.arrays import Ints
from epc_coverage.partition.trading.graph import Graph
from epc_coverage.partition.trading.patches import Patches

_NOBODY = -1


def settle_claims(patches: Patches, claims: tuple[bytes, ...], homes: tuple[int, ...]) -> Ints:
    """Each patch's owner. Claims may overlap, leave gaps, be empty or be in pieces.

    `homes` are the patches where the robots stand.
    """
    graph = patches.graph
    owner = np.full(graph.size, _NOBODY, np.int16)
    claimed = [patches.decode(claim) for claim in claims]
    # The smaller claim wins: the larger is likely from a time when the other was presumed dead.
    for place in sorted(range(len(claimed)), key=lambda place: -claimed[place].size):
        owner[claimed[place]] = place
    for place, home in enumerate(homes):
        if place not in owner:
            _give_a_patch(graph, owner, place, home)
    pieces = graph.pieces(owner)
    areas = np.bincount(pieces, graph.area)[pieces]
    for place in np.unique(owner):
        own = np.flatnonzero(owner == place)
        owner[own[pieces[own] != pieces[own[np.argmax(areas[own])]]]] = _NOBODY
    _grow_into_gaps(patches.adjacency, owner)
    return owner


def _give_a_patch(graph: Graph, owner: Ints, place: int, home: int) -> None:
    """The nearest to its home that is not somebody's last."""
    spare = np.flatnonzero((owner == _NOBODY) | (np.bincount(owner + 1)[owner + 1] > 1))
    if spare.size:
        offsets = graph.centre[spare].astype(int) - graph.centre[home].astype(int)
        owner[spare[np.argmin((offsets**2).sum(axis=1))]] = place


def _grow_into_gaps(adjacency: sparse.csr_matrix, owner: Ints) -> None:
    frontier = np.flatnonzero(owner != _NOBODY)
    while frontier.size:
        onward = adjacency[frontier]
        suitors = np.repeat(owner[frontier], np.diff(onward.indptr))
        vacant = owner[onward.indices] == _NOBODY
        np.maximum.at(owner, onward.indices[vacant], suitors[vacant])
        frontier = np.unique(onward.indices[vacant])
