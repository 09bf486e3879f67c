"""The paper's baseline: centroidal Voronoi cells with density λ, by Lloyd's iteration."""

from __future__ import annotations

import math

from epc_coverage.partition.generators import advance, centroid_node
from epc_coverage.partition.lattice import Lattice
from epc_coverage.partition.law import Conversation, Outcome, Seat
from epc_coverage.partition.power import exchange

_MAX_ITERATIONS = 100
# Short of the whole way, since geodesic cells can send generators back and forth for ever.
_STRIDE = 0.7


def voronoi_law(seat: Seat) -> Conversation[Outcome]:
    """It aims at compact cells, not at equal ones, and takes no account of capabilities."""
    lattice = seat.site.derived(Lattice, seat.piece)
    generator = lattice.entry(seat.site, seat.position)
    diagram = (yield from exchange(seat, lattice, generator, 0.0)).diagram
    shortfall = ""
    for _ in range(_MAX_ITERATIONS):
        if (own := diagram.owner == seat.place).any():
            generator = advance(lattice, generator, centroid_node(lattice, own), _STRIDE)
        before = diagram.generators
        diagram = (yield from exchange(seat, lattice, generator, 0.0)).diagram
        moved = max(map(math.dist, before, diagram.generators))
        if moved < 1.5 * lattice.grid.cell:
            break
    else:
        shortfall = f"stopped while a generator still moved {moved:.2f} m an iteration"
    return Outcome(lattice.region(diagram.owner == seat.place), shortfall)
