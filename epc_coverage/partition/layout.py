"""What a team's law is to split, and how its result becomes a robot's region.

The law runs on the team's own floor, less what obstacles close. The floor under those, and any
that nobody can reach, then goes to the nearest region, so that every cell keeps an owner who will
try it again. Where robots differ, the law is told of work only in the team's territory.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from epc_coverage.arrays import Ints, Mask
from epc_coverage.geometry.geodesic import nearest_of
from epc_coverage.partition.closures import effective_map_of
from epc_coverage.partition.membership import Team
from epc_coverage.partition.territories import divide
from epc_coverage.world.access import kind_of, servable, site_of_kind, with_open_demand
from epc_coverage.world.deadlines import weighted_by_deadlines
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

# Of the teams that a fleet forms as its robots take their breaks.
_LAYOUTS_KEPT = 32


@dataclass(frozen=True, eq=False)
class Layout:
    """The floor that a law splits, and who inherits the cells that closures hide."""

    site: Site
    # Per cell of the open floor, the flat cell whose owner it shares, or -1. None: its own.
    heirs: Ints | None = None
    # Where robots differ: the flat cells of the team's territory, and the floor cell of each.
    territory: tuple[Ints, Ints] | None = None

    def region(self, outcome: Region) -> Region:
        """From the part of `site`'s floor that the law has given a robot."""
        if self.heirs is None and self.territory is None:
            return outcome
        own = outcome.on_map(self.site.grid.shape)
        if self.heirs is not None:
            own = own.ravel()[self.heirs] & (self.heirs >= 0)
        if self.territory is not None:
            (cells, anchors), floor, own = self.territory, own, np.zeros_like(own)
            own.ravel()[cells] = floor.ravel()[anchors]
        return Region.of(own)


def layout_for(site: Site, robot: int, closures: tuple[bytes, ...], team: Team) -> Layout:
    """The same object for teams that would be given the same."""
    kind, shares = kind_of(site, robot), dict[tuple[int, int], float]()
    for other, piece in team.working:
        key = kind_of(site, other), piece
        shares[key] = shares.get(key, 0.0) + site.scenario.robots[other].share
    if not site.floors:
        return site.derived(_layouts)(kind, closures, tuple((*key, 0.0) for key in sorted(shares)))
    teams = tuple((*key, round(share, 9)) for key, share in sorted(shares.items()))
    return site.derived(_layouts)(kind, closures, teams)


# Each one's kind of robot, its piece of that kind's floor, and its share of the work.
_Teams = tuple[tuple[int, int, float], ...]


def _layouts(site: Site) -> Callable[[int, tuple[bytes, ...], _Teams], Layout]:
    @lru_cache(_LAYOUTS_KEPT)
    def territories(closures: tuple[bytes, ...], teams: _Teams) -> Ints:
        return _territories(site, closures, teams)

    @lru_cache(_LAYOUTS_KEPT)
    def layout(kind: int, closures: tuple[bytes, ...], teams: _Teams) -> Layout:
        manned = [piece for other, piece, _ in teams if other == kind]
        plain = _round_closures(site_of_kind(site, kind), closures, manned)
        if not site.floors:
            return plain
        own_teams = [place for place, team in enumerate(teams) if team[0] == kind]
        return _within(plain, site, kind, np.isin(territories(closures, teams), own_teams))

    return layout


def _round_closures(site: Site, closures: tuple[bytes, ...], manned: list[int]) -> Layout:
    """`manned` are the pieces of what is left on which robots work."""
    left = effective_map_of(site, closures).site
    if left is site:
        return Layout(site)
    heirs = nearest_of(np.isin(left.pieces, manned), through=site.floor)
    # What lies beside an obstacle is still work. What lies in a closed room is nobody's.
    inherited = heirs.ravel()[site.anchors]
    beside = ~left.floor.ravel()[site.anchors] & (inherited >= 0)
    return Layout(replace(left, anchors=np.where(beside, inherited, site.anchors)), heirs)


def _territories(site: Site, closures: tuple[bytes, ...], teams: _Teams) -> Ints:
    """Each coverable cell's place in `teams`."""
    reached, inherited = np.zeros((2, len(teams), site.cells.size), bool)
    for place, (kind, piece, _) in enumerate(teams):
        own, manned = site_of_kind(site, kind), [p for k, p, _ in teams if k == kind]
        layout, indices = _round_closures(own, closures, manned), site.cell_index.ravel()[own.cells]
        pieces = layout.site.pieces.ravel()
        reached[place, indices] = pieces[layout.site.anchors] == piece
        if layout.heirs is not None:
            heirs = layout.heirs.ravel()[own.anchors]
            inherited[place, indices] = (pieces[heirs] == piece) & (heirs >= 0)
        for mask in (reached, inherited):
            mask[place] &= servable(site)[kind]
    able = np.where(reached.any(axis=0), reached, inherited)
    if site.given_owners is not None:
        kinds = np.array([-1, *(kind_of(site, n) for n in range(len(site.scenario.robots)))])
        given = able & (
            kinds[site.given_owners.ravel()[site.cells]] == [team[:1] for team in teams]
        )
        able = np.where(given.any(axis=0), given, able)
    return divide(site.derived(_weighted), able, np.array([team[2] for team in teams]))


def _weighted(site: Site) -> Site:
    """With the work that the law evens out, in what is open."""
    site = with_open_demand(site)
    return weighted_by_deadlines(site) if site.scenario.law == "balanced" else site


def _within(layout: Layout, site: Site, kind: int, territory: Mask) -> Layout:
    own = site_of_kind(site, kind)
    indices = site.cell_index.ravel()[own.cells]
    is_own, demand = territory[indices], site.derived(_weighted).demand.of(indices)
    demand = replace(
        demand,
        importance=demand.importance * is_own,
        workload=demand.workload * is_own,
        # The workload has the deadlines in it already.
        every=np.full(indices.size, np.inf),
    )
    cells = own.cells[is_own], own.anchors[is_own]
    return Layout(replace(layout.site, demand=demand), layout.heirs, cells)
