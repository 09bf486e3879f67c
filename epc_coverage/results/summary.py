"""The figures of summary.json."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Ints, Window
from epc_coverage.partition.law import spread
from epc_coverage.results.folder import BY_AREA, BY_CENTRES
from epc_coverage.results.service_table import service_figures
from epc_coverage.results.worst_spots import worst_spots
from epc_coverage.results.zones import zone_areas, zone_masks
from epc_coverage.world.access import own_site, with_open_demand
from epc_coverage.world.deadlines import visits_demanded, weighted_by_deadlines
from epc_coverage.world.job import is_patrol, shares_one_round
from epc_coverage.world.site import Site

if TYPE_CHECKING:
    from epc_coverage.results.scoring.score import Score


def site_figures(site: Site) -> dict[str, Any]:
    area, demand = site.grid.area, site.demand
    return {
        "name": site.scenario.name,
        "judged_by": BY_CENTRES if site.by_centres else BY_AREA,
        "free_m2": area(site.free),
        "floor_m2": area(site.floor),
        "coverable_m2": area(site.coverable),
        "unreachable_m2": area(site.free & ~site.coverable),
        "ideal_lap_s": None if site.derived(is_patrol) else site.ideal_lap,
        "half_life_s": float(np.log(2) / np.average(demand.decay_rate, weights=demand.importance)),
        "warnings": list(site.warnings),
        **zone_areas(site),
    }


def region_figures(
    site: Site, owners: Ints, skip_absent: bool = False, failed: Collection[str] = ()
) -> dict[str, Any]:
    """`owners` is the image of regions.png. An absent robot is one that owns nothing."""
    robots, site = site.scenario.robots, site.derived(with_open_demand)
    owner = owners.ravel()[site.cells]
    visits, sweeping = visits_demanded(site.demand), site.derived(weighted_by_deadlines).demand
    cells, workload, demanded, planned = (
        np.bincount(owner, weights, len(robots) + 1)[1:].astype(float)
        for weights in (None, site.demand.workload, visits * site.grid.cell**2, sweeping.workload)
    )
    on_floor = owners * site.floor
    homes = np.array([_home(site, on_floor, number) for number in range(len(robots))])
    pieces = [
        _pieces(site, on_floor, number, window) if window else 0
        for number, window in enumerate(ndimage.find_objects(on_floor, len(robots)))
    ]
    borders = (on_floor[1:], on_floor[:-1]), (on_floor[:, 1:], on_floor[:, :-1])
    border = sum(np.count_nonzero((a != b) & (a > 0) & (b > 0)) for a, b in borders)
    counted = ((cells > 0) | (not skip_absent)) & [robot.name not in failed for robot in robots]

    def worst_spread(work: Floats) -> float:
        loads = work / [robot.share for robot in robots]
        teams = (counted & (homes == home) for home in set(homes[counted]))
        return max((spread(loads[team]) for team in teams), default=0.0)

    # Robots that share one round do not work in their regions.
    has_spread = site.by_centres or not site.derived(shares_one_round)
    return {
        "spread": worst_spread(workload) if has_spread else None,
        "deadline_spread": worst_spread(demanded) if has_spread and visits.any() else None,
        "sweeping_spread": worst_spread(planned) if has_spread and visits.any() else None,
        "disconnected": int(np.count_nonzero(counted & np.not_equal(pieces, 1))),
        "border_m": border * site.grid.cell,
        "robots": [
            {
                "name": robot.name,
                "area_m2": float(cells[number] * site.grid.cell**2),
                "workload": float(workload[number]),
                "workload_share": float(workload[number] / (site.demand.workload.sum() or 1.0)),
                "demand_m2_per_s": float(demanded[number]),
                "pieces": pieces[number],
            }
            for number, robot in enumerate(robots)
        ],
    }


def without_regions(figures: dict[str, Any]) -> dict[str, Any]:
    """For a fleet that has told nothing of a partition."""
    unknown = "spread", "deadline_spread", "sweeping_spread", "disconnected", "border_m"
    return figures | dict.fromkeys(unknown)


def add_run_figures(summary: dict[str, Any], site: Site, owners: Ints, score: Score) -> None:
    summary |= {"duration_s": score.duration, **score.figures(), "efficiency": score.efficiency()}
    summary["visited_of_free"] = float(score.visited().sum() / site.free.sum())
    summary["straight_share"] = score.straight_share()
    owner = owners.ravel()[site.cells]
    for number, row in enumerate(summary["robots"]):
        distance = score.distance(number)
        row |= {"distance_m": distance, "mean_speed": distance / score.duration}
        row |= score.figures(owner == number + 1)
    rows = *summary["zones"], summary["outside_zones"]
    for row, inside in zip(rows, zone_masks(site), strict=True):
        row |= score.figures(inside.ravel()[site.cells])
    summary["worst_spots"] = worst_spots(site, owners, score)
    summary |= service_figures(site, score.service.rows())


def _pieces(site: Site, on_floor: Ints, number: int, window: Window) -> int:
    """Of a robot's region, on its own floor."""
    own = (on_floor[window] == number + 1) & own_site(site, number).floor[window]
    return int(ndimage.label(own, EIGHT_NEIGHBOURS)[1])


def _home(site: Site, on_floor: Ints, number: int) -> int:
    """A robot's piece of floor. A real one may have no start; 0 if it has no region either."""
    if start := site.scenario.robots[number].start:
        return site.piece_at(*start[:2])
    return int(site.pieces[on_floor == number + 1].max(initial=0))
