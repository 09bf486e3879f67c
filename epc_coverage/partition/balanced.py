"""The law `balanced`: a power diagram for a start, then neighbours trade floor until it is even.

Every region is connected after every trade. A trade is one message, from the donor, that names
the patches which change hands; all robots apply it in the same round, or none does.
"""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.packet import Packet, blob, index, number, numbers
from epc_coverage.partition.lattice import Lattice
from epc_coverage.partition.law import Conversation, Heard, Outcome, Seat, gather, spread
from epc_coverage.partition.power import descend
from epc_coverage.partition.trading.claims import settle_claims
from epc_coverage.partition.trading.ledger import Ledger
from epc_coverage.partition.trading.patches import Patches, encode
from epc_coverage.partition.trading.trade import Errand, trade
from epc_coverage.world.deadlines import weighted_by_deadlines
from epc_coverage.world.job import shares_one_round
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

PROMISED_SPREAD = 0.01
_AIMED_SPREAD = 0.009
# The power diagram is only a start, so a few iterations on a coarse lattice will do.
_POWER_ITERATIONS = 6
_POWER_NODES = 5_000
# Turns without a tenth less spread, after which the law gives up.
_PATIENCE = 40
_MOST_TURNS = 300
# It then tries afresh from its best, with smaller patches, which may fit through the passages.
_FINENESSES = (1, 16, 16)
# Floor that decays 8 times as fast has 8 times the workload, but is worth only 4 times the visits.
# So where decay differs by this factor, regions should be alike in area as well.
_UNEVEN_DECAY, _AREA_PRICE = 2.0, 20.0


def balanced_law(seat: Seat) -> Conversation[Outcome]:
    weighted = _by_floor if seat.site.derived(shares_one_round) else weighted_by_deadlines
    seat = replace(seat, site=seat.site.derived(weighted))
    heard = yield {"holds_floor": (float(seat.held is not None),)}
    warm = bool(gather(heard, "holds_floor").any())
    start = seat.held if warm else (yield from _power_region(seat))
    for fineness in _FINENESSES:
        patches = seat.site.derived(Patches, seat.piece, fineness)
        owner = yield from _connected_start(seat, patches, start)
        seat.offer(functools.partial(patches.region, owner == seat.place))
        owner, reached = yield from _trade_until_even(seat, patches, owner, warm)
        start = region = patches.region(owner == seat.place)
        if reached <= PROMISED_SPREAD:
            break
    return Outcome(region, _shortfall(seat, patches, reached))


def _by_floor(site: Site) -> Site:
    """Robots on one round read the size of their team from their regions, which must be equal."""
    workload = site.floor.ravel()[site.cells].astype(float)
    return replace(site, demand=replace(site.demand, workload=workload))


def _power_region(seat: Seat) -> Conversation[Region]:
    lattice = seat.site.derived(Lattice, seat.piece, _POWER_NODES)
    best = yield from descend(seat, lattice, max_iterations=_POWER_ITERATIONS)
    return lattice.region(best.diagram.owner == seat.place)


def _connected_start(seat: Seat, patches: Patches, start: Region | None) -> Conversation[Ints]:
    claim = np.flatnonzero(patches.mostly_in(start, seat.site.grid.shape) if start else [])
    home = patches.at(*seat.site.nearest_floor_cell(*seat.position))
    heard = yield {"claim": encode(claim), "home": (float(home),)}
    claims = tuple(blob(packet, "claim") for packet in heard)
    homes = tuple(index(packet, "home", patches.graph.size) for packet in heard)
    return settle_claims(patches, claims, homes).copy()


def _trade_until_even(
    seat: Seat, patches: Patches, owner: Ints, warm: bool
) -> Conversation[tuple[Ints, float]]:
    """The owners with the least spread seen, and that spread."""
    dues, place = seat.dues, seat.place
    ledger = Ledger(dues, warm)
    area_price = _AREA_PRICE if seat.site.derived(_decays_unevenly) else 0.0
    best, least = owner, np.inf
    milestone, milestone_at = np.inf, 0
    while True:
        heard = yield _report(patches, owner, place, len(dues))
        loads = gather(heard, "workload")
        borders = np.array([numbers(packet, "borders", len(dues)) for packet in heard])
        present = spread(loads / dues)
        if present < least or present <= _AIMED_SPREAD:
            best, least = owner.copy(), present
        if present < 0.9 * milestone:
            milestone, milestone_at = present, ledger.turn
        done = present <= _AIMED_SPREAD and not ledger.has_borders_to_redraw(borders)
        if done or ledger.turn >= min(milestone_at + _PATIENCE, _MOST_TURNS):
            return best, least
        heard = yield _offer(
            patches, owner, ledger.errand(place, loads, borders), area_price, ledger.turn
        )
        _apply_offers(patches, owner, ledger, heard)
        ledger.turn += 1


def _decays_unevenly(site: Site) -> bool:
    """Deadlines and floor that does not count make area a poor measure of the time it takes."""
    demand = site.demand
    if np.isfinite(demand.every).any() or not demand.importance.all():
        return False
    return bool(demand.decay_rate.max() > _UNEVEN_DECAY * demand.decay_rate.min())


def _report(patches: Patches, owner: Ints, place: int, team_size: int) -> Packet:
    """This robot's workload λ, and the length of its border with each teammate."""
    own = np.flatnonzero(owner == place)
    edges = patches.adjacency[own]
    borders = np.bincount(owner[edges.indices], edges.data, team_size)
    borders[place] = 0
    return {"workload": (float(patches.graph.load[own].sum()),), "borders": tuple(borders.tolist())}


def _offer(
    patches: Patches, owner: Ints, errand: Errand | None, area_price: float, turn: int
) -> Packet:
    if errand is None:
        return {
            "partner": (-1.0,),
            "patches": b"",
            "moved": (0.0,),
            "redrawn": (0.0,),
            "missed": (0.0,),
        }
    swapped, missed = trade(patches.graph, owner, errand, area_price, seed=(turn, errand.donor))
    return {
        "partner": (float(errand.receiver),),
        "patches": encode(swapped),
        "moved": (float(patches.graph.load[swapped].sum()),),
        "redrawn": (float(errand.redraw),),
        "missed": (float(missed),),
    }


def _apply_offers(patches: Patches, owner: Ints, ledger: Ledger, heard: Heard) -> None:
    busy: set[int] = set()
    for donor, offer in enumerate(heard):
        if number(offer, "partner") < 0:
            continue
        receiver = index(offer, "partner", len(heard))
        # Computers that round differently might pair robots differently; the first offer holds.
        if donor in busy or receiver in busy:
            continue
        busy |= {donor, receiver}
        swapped = patches.decode(blob(offer, "patches"))
        owner[swapped] = np.where(owner[swapped] == donor, receiver, donor)
        flags = (bool(number(offer, label)) for label in ("redrawn", "missed"))
        ledger.note(donor, receiver, number(offer, "moved"), *flags)


def _shortfall(seat: Seat, patches: Patches, reached: float) -> str:
    if reached <= PROMISED_SPREAD:
        return ""
    if (unserved := len(seat.team) - patches.graph.size) > 0:
        return f"left {unserved} of {len(seat.team)} robots without a region: too few floor cells"
    grain = float(patches.graph.load.max() / seat.dues.min())
    cause = "passages too narrow to share keep some robots from the floor that they would need"
    if grain > reached / 4:
        cause = f"a single cell carries {grain:.1%} of a robot's share"
    return (
        f"kept every region connected, but reached a spread of {reached:.1%}, "
        f"not {PROMISED_SPREAD:.0%}: {cause}"
    )
