"""Tells a patrol of places from the sweeping of an area, since some figures fit only the latter."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Mask
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.site import Site

# Of the coverable cells. A tool may be wider than every room, and still have an area to sweep.
_MOST_PATROLLED = 0.05
# A tour of n places on an open area A is about 0.7 √(nA) long. Walls make it far longer.
_TOUR_FACTOR = 2.0
# Metres from where two robots fit side by side.
_LONGEST_SINGLE_LANE = 2.0


def is_patrol(site: Site) -> bool:
    """Whether the cells to cover are few, and nowhere as wide as a swath.

    The robots then spend their time between them, and their sweep rate limits nothing.
    """
    if np.mean(site.demand.importance > 0) > _MOST_PATROLLED:
        return False
    cells = _to_cover(site)
    depth = ndimage.distance_transform_edt(np.pad(cells[bounding_window(cells)], 1)).max()
    swath = min(robot.swath_width for robot in site.scenario.robots)
    return bool(2 * (depth - 1) * site.grid.cell < swath)


def shares_one_round(site: Site) -> bool:
    """Whether it is a patrol of like places, which like robots serve best one behind another."""
    scenario, demand = site.scenario, site.demand
    is_default = (scenario.planner, scenario.law) == ("sweep", "balanced")
    is_one_floor = site.pieces.max() == 1 and not (site.floors or site.is_one_kinds)
    if not (is_default and is_one_floor and demand.importance.any() and site.derived(is_patrol)):
        return False
    wanted = demand.importance > 0
    places = demand.importance[wanted], demand.decay_rate[wanted], demand.every[wanted]
    kinds = {(r.speed, r.turn_rate, r.radius, r.share, r.tool) for r in scenario.robots}
    # Only then does a cell's level tell the time since its last visit.
    restores = scenario.gain == "pointwise" and scenario.robots[0].production == math.inf
    are_alike = len(kinds) == 1 and all((key == key[0]).all() for key in places)
    if not (restores and are_alike) or len(scenario.robots) == 1:
        return restores and are_alike
    # With fewer places, robots do better to stay with their own.
    are_many = _count_places(site) >= 2 * len(scenario.robots)
    return are_many and _can_pass_each_other(site)


def _can_pass_each_other(site: Site) -> bool:
    """A round leads in and out of dead ends, so a long single lane would jam it."""
    wide = site.wall_distance >= site.clearance + site.scenario.robots[0].radius
    steps = math.ceil(_LONGEST_SINGLE_LANE / site.grid.cell)
    near_wide = ndimage.binary_dilation(wide & site.floor, EIGHT_NEIGHBOURS, steps, site.floor)
    labels = ndimage.label(near_wide, EIGHT_NEIGHBOURS)[0].ravel()
    of_places = labels[site.anchors[site.demand.importance > 0]]
    return bool(of_places.min() == of_places.max() > 0)


def rough_lap(site: Site) -> float:
    """The ideal lap or, for a patrol, a rough round."""
    return rough_round(site) if site.derived(is_patrol) else site.ideal_lap


def rough_round(site: Site) -> float:
    """About the seconds in which a patrolling fleet visits every place once."""
    metres = _TOUR_FACTOR * math.sqrt(_count_places(site) * site.grid.area(site.coverable))
    return metres / sum(robot.speed for robot in site.scenario.robots)


def _count_places(site: Site) -> int:
    return int(ndimage.label(_to_cover(site), EIGHT_NEIGHBOURS)[1])


def _to_cover(site: Site) -> Mask:
    return site.on_map(site.demand.importance, elsewhere=0) > 0


def takes_breaks(scenario: Scenario) -> bool:
    """Whether robots come and go as a matter of course, so that the same regions recur."""
    return scenario.has_hours or any(robot.docks for robot in scenario.robots)
