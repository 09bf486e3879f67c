"""The paper's law W: a geodesic power diagram whose weights descend H."""

from __future__ import annotations

from epc_coverage.partition.lattice import Lattice
from epc_coverage.partition.law import Conversation, Outcome, Seat
from epc_coverage.partition.power import conclude, descend


def weights_law(seat: Seat) -> Conversation[Outcome]:
    lattice = seat.site.derived(Lattice, seat.piece)
    best = yield from descend(seat, lattice)
    return conclude(seat, lattice, best)
