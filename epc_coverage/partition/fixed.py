"""The regions that the scenario gives. An absent robot's floor is lent to the nearest regions."""

from __future__ import annotations

import numpy as np

from epc_coverage.geometry.geodesic import nearest_of
from epc_coverage.partition.law import Conversation, Outcome, Seat
from epc_coverage.world.region import Region


def fixed_law(seat: Seat) -> Conversation[Outcome]:
    site, piece = seat.site, seat.site.pieces == seat.piece
    assert site.given_owners is not None
    # There is nothing to agree on but the team, which every round's envelope holds.
    yield {}
    kept = piece & np.isin(site.given_owners, np.add(seat.team, 1))
    if not kept.any():
        return Outcome(Region.of(piece & (seat.place == 0)))
    owners = site.given_owners.ravel()[nearest_of(kept, through=piece)]
    return Outcome(Region.of(piece & (owners == seat.robot + 1)))
