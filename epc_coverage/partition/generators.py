"""The paper's law WG: as W, and each generator seeks the middle of its heaviest piece."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Mask
from epc_coverage.partition.gradients import Border, generator_gradient, way_towards
from epc_coverage.partition.lattice import Lattice, Point
from epc_coverage.partition.law import Conversation, Outcome, Seat
from epc_coverage.partition.power import Iterate, conclude, descend

# The share of the way to the centroid that a generator goes in one iteration, at most.
_STRIDE = 0.3


def generators_law(seat: Seat) -> Conversation[Outcome]:
    lattice = seat.site.derived(Lattice, seat.piece)

    def move_generator(state: Iterate, border: Border) -> Point:
        generator = state.diagram.generators[seat.place]
        if not border.nodes.size:
            return generator
        goal = centroid_node(lattice, lattice.heaviest_piece(state.diagram.owner == seat.place))
        wish = lattice.centres[goal] - generator
        descent = -generator_gradient(
            lattice, state.diagram, border, seat.place, state.loads, seat.dues
        )
        lengths = float(np.linalg.norm(wish) * np.linalg.norm(descent))
        pace = _gate(float(wish @ descent) / lengths) if lengths else 0.0
        return advance(lattice, generator, goal, _STRIDE * pace)

    best = yield from descend(seat, lattice, move_generator)
    return conclude(seat, lattice, best)


def centroid_node(lattice: Lattice, nodes: Mask) -> int:
    """Of some nodes, the nearest to their λ-centroid, which may itself lie in a wall."""
    centroid = np.average(lattice.centres[nodes], axis=0, weights=lattice.workload[nodes] + 1e-12)
    return lattice.nearest(centroid, among=nodes)


def advance(lattice: Lattice, generator: Point, goal: int, share: float) -> Point:
    """Go a share of the way along the geodesic, in whole nodes."""
    way = way_towards(lattice, generator, goal)
    nodes = round(share * (len(way) - 1))
    return way[nodes] if nodes else generator


def _gate(cosine: float) -> float:
    """The paper's f: a generator moves only as far as that also lowers H."""
    return math.exp(-1 / (3 * cosine) ** 2) if cosine > 1e-3 else 0.0
