"""The law `balanced`: a rough division for a start, then neighbours trade floor until it is even.

Every region is connected after every trade. A trade is one message, from the donor, that names
the patches which change hands; all robots apply it in the same round, or none does.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.partition.lattice import Lattice
from epc_coverage.partition.law import Conversation, Outcome, Seat, gather
from epc_coverage.partition.power import descend
from epc_coverage.partition.trading.bisection import bisect
from epc_coverage.partition.trading.patches import Patches, encode
from epc_coverage.partition.trading.state import TradingState, homes_in
from epc_coverage.world.deadlines import weighted_by_deadlines
from epc_coverage.world.job import shares_one_round
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

PROMISED_SPREAD = 0.01
_AIMED_SPREAD = 0.009
# The power diagram is only a start, so a few iterations on a coarse lattice will do.
_POWER_ITERATIONS = 6
_POWER_NODES = 5_000
# It takes a march over the whole floor for each robot, so larger teams start from a bisection.
_MOST_FOR_POWER = 20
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
    first_region = _power_region if len(seat.team) <= _MOST_FOR_POWER else _bisected_region
    start = seat.held if warm else (yield from first_region(seat))
    for fineness in _FINENESSES:
        patches = seat.site.derived(Patches, seat.piece, fineness)
        owner, reached = yield from _trade_until_even(seat, patches, start, warm)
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


def _bisected_region(seat: Seat) -> Conversation[Region]:
    patches = seat.site.derived(Patches, seat.piece, _FINENESSES[0])
    heard = yield {"home": _home(seat, patches)}
    owner = seat.site.derived(_bisections, patches)(tuple(seat.dues), homes_in(heard, patches))
    return patches.region(owner == seat.place)


def _bisections(site: Site, patches: Patches) -> Callable[..., Ints]:
    """Worked out once for all the robots in one process that have heard the same."""

    @functools.lru_cache(1)
    def bisection(dues: tuple[float, ...], homes: tuple[int, ...]) -> Ints:
        return bisect(patches.graph, np.array(dues), np.array(homes), _area_price(site))

    return bisection


def _home(seat: Seat, patches: Patches) -> tuple[float]:
    return (float(patches.at(*seat.site.nearest_floor_cell(*seat.position))),)


def _trade_until_even(
    seat: Seat, patches: Patches, start: Region | None, warm: bool
) -> Conversation[tuple[Ints, float]]:
    """The owners with the least spread seen, and that spread."""
    place, area_price = seat.place, _area_price(seat.site)
    claim = encode(np.flatnonzero(patches.mostly_in(start) if start else []))
    heard = yield {"claim": claim, "home": _home(seat, patches)}
    state = TradingState.first(patches, seat.dues, warm, heard)
    best = first = state.owner
    seat.offer(lambda: patches.region(first == place))
    least, milestone, milestone_at = np.inf, np.inf, 0
    while True:
        review = state.review((yield state.report(place)))
        present = review.spread
        if present < least or present <= _AIMED_SPREAD:
            best, least = state.owner, present
        if present < 0.9 * milestone:
            milestone, milestone_at = present, state.turn
        done = present <= _AIMED_SPREAD and not review.has_borders_to_redraw
        if done or state.turn >= min(milestone_at + _PATIENCE, _MOST_TURNS):
            return best, least
        state = state.after((yield state.offer(review.errands.get(place), area_price)))


def _area_price(site: Site) -> float:
    return _AREA_PRICE if site.derived(_decays_unevenly) else 0.0


def _decays_unevenly(site: Site) -> bool:
    """Deadlines and floor that does not count make area a poor measure of the time it takes."""
    demand = site.demand
    if np.isfinite(demand.every).any() or not demand.importance.all():
        return False
    return bool(demand.decay_rate.max() > _UNEVEN_DECAY * demand.decay_rate.min())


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
