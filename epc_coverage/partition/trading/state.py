"""What every robot of a team knows in one turn of trading, and the messages that change it.

A state follows from the messages alone, and never changes. Robots in one process that have heard
the same therefore share one, and a fleet does not repeat the same sums once per robot.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from epc_coverage.arrays import Floats, Ints
from epc_coverage.packet import Packet, blob, index, number, numbers
from epc_coverage.partition.law import Heard, gather, spread
from epc_coverage.partition.trading.claims import settle_claims
from epc_coverage.partition.trading.ledger import Ledger
from epc_coverage.partition.trading.patches import Patches, encode
from epc_coverage.partition.trading.trade import Errand, trade

_NO_OFFER: Packet = {
    "partner": (-1.0,),
    "patches": b"",
    "moved": (0.0,),
    "redrawn": (0.0,),
    "missed": (0.0,),
}
# Held weakly, since a state keeps all later ones alive.
_FIRST_STATES: WeakValueDictionary[object, TradingState] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Review:
    """What follows from the team's reports in one turn."""

    ledger: Ledger
    loads: Floats
    borders: Floats
    spread: float
    has_borders_to_redraw: bool

    @cached_property
    def errands(self) -> dict[int, Errand]:
        return self.ledger.errands(self.loads, self.borders)


class TradingState:
    """Each patch's owner, and the record of the trades so far."""

    def __init__(self, patches: Patches, dues: Floats, owner: Ints, ledger: Ledger) -> None:
        self._patches, self._dues, self._ledger = patches, dues, ledger
        self.owner, self.turn = owner, ledger.turn
        owner.flags.writeable = False
        # The last answers, each with the messages that it follows from.
        self._review: tuple[Heard, Review] | None = None
        self._next: tuple[Heard, TradingState] | None = None

    @classmethod
    def first(cls, patches: Patches, dues: Floats, warm: bool, heard: Heard) -> TradingState:
        """From the team's claims."""
        claims = tuple(blob(packet, "claim") for packet in heard)
        homes = homes_in(heard, patches)
        key = patches, dues.tobytes(), warm, claims, homes
        if (state := _FIRST_STATES.get(key)) is None:
            owner = settle_claims(patches, claims, homes)
            state = _FIRST_STATES[key] = cls(patches, dues, owner, Ledger(dues, warm))
        return state

    def report(self, place: int) -> Packet:
        """A robot's workload λ, and the length of its border with each teammate."""
        own = np.flatnonzero(self.owner == place)
        edges = self._patches.adjacency[own]
        borders = np.bincount(self.owner[edges.indices], edges.data, len(self._dues))
        borders[place] = 0
        load = float(self._patches.graph.load[own].sum())
        return {"workload": (load,), "borders": tuple(borders.tolist())}

    def review(self, reports: Heard) -> Review:
        if (known := self._review) and known[0] == reports:
            return known[1]
        loads = gather(reports, "workload")
        borders = np.array([numbers(packet, "borders", len(reports)) for packet in reports])
        is_untidy = self._ledger.has_borders_to_redraw(borders)
        review = Review(self._ledger, loads, borders, spread(loads / self._dues), is_untidy)
        self._review = reports, review
        return review

    def offer(self, errand: Errand | None, area_price: float) -> Packet:
        if errand is None:
            return _NO_OFFER
        graph = self._patches.graph
        swapped, missed = trade(graph, self.owner, errand, area_price, (self.turn, errand.donor))
        return {
            "partner": (float(errand.receiver),),
            "patches": encode(swapped),
            "moved": (float(graph.load[swapped].sum()),),
            "redrawn": (float(errand.redraw),),
            "missed": (float(missed),),
        }

    def after(self, offers: Heard) -> TradingState:
        if (known := self._next) and known[0] == offers:
            return known[1]
        owner, ledger = self.owner.copy(), copy.deepcopy(self._ledger)
        busy: set[int] = set()
        for donor, offer in enumerate(offers):
            if number(offer, "partner") < 0:
                continue
            receiver = index(offer, "partner", len(offers))
            # Computers that round differently might pair robots differently; the first offer holds.
            if donor in busy or receiver in busy:
                continue
            busy |= {donor, receiver}
            swapped = self._patches.decode(blob(offer, "patches"))
            owner[swapped] = np.where(owner[swapped] == donor, receiver, donor)
            flags = (bool(number(offer, label)) for label in ("redrawn", "missed"))
            ledger.note(donor, receiver, number(offer, "moved"), *flags)
        ledger.turn += 1
        state = TradingState(self._patches, self._dues, owner, ledger)
        self._next = offers, state
        return state


def homes_in(heard: Heard, patches: Patches) -> tuple[int, ...]:
    """The patches where the robots say that they stand."""
    size = patches.graph.size
    return tuple(index(packet, "home", size) for packet in heard)
