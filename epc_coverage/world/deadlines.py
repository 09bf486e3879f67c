"""How much sweeping a site's deadlines demand, and whether its fleet could ever do that much."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq

from epc_coverage.arrays import Floats, Mask
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.access import robots_of, servable
from epc_coverage.world.demand import Demand
from epc_coverage.world.opening_hours import working_stretches
from epc_coverage.world.zone_cells import shut_cells, speed_limits

if TYPE_CHECKING:
    from epc_coverage.world.site import Site

# Of the physical limit, what a fleet reaches on an even floor, and about the most that it can
# promise to deadlines once it also drives to and fro between zones.
_USUAL_EFFICIENCY, _SAFE_LOAD = 0.85, 0.6
# However tight the deadlines, floor without one counts for this share of the work.
_LEAST_LEFT_OVER = 0.05
_WORTH_A_WARNING_M2 = 1.0


def visits_demanded(demand: Demand) -> Floats:
    """Per second and coverable cell; 0 without a deadline."""
    return np.where(demand.importance > 0, 1 / demand.every, 0.0)


def sweeping_demanded(site: Site) -> float:
    """Square metres per second."""
    return float(visits_demanded(site.demand).sum()) * site.grid.cell**2


def lasting_sweep_rate(robots: Iterable[RobotSpec]) -> float:
    """Square metres per second, less the time spent charging."""
    return sum(
        robot.sweep_rate
        / (1 + bool(robot.docks) * robot.battery.charge_time / robot.battery.runtime)
        for robot in robots
    )


def weighted_by_deadlines(site: Site) -> Site:
    """With each cell's workload replaced by the visits that it will get.

    That is what its deadline demands. If some floor has none, the time left over is spread in
    proportion to the workload, and a cell counts for the greater of the two.
    """
    demanded, workload = visits_demanded(site.demand), site.demand.workload
    if not demanded.any():
        return site
    if (workload[demanded == 0] > 0).any():
        rate = _USUAL_EFFICIENCY * lasting_sweep_rate(site.scenario.robots) / site.grid.cell**2
        total = max(rate, demanded.sum() / (1 - _LEAST_LEFT_OVER))
        even = workload * total / workload.sum()
        share = brentq(lambda s: np.maximum(demanded, s * even).sum() - total, 0, 1 + 1e-9)
        demanded = np.maximum(demanded, share * even)
    return replace(site, demand=replace(site.demand, workload=demanded * _slowness(site)))


def _slowness(site: Site) -> Floats | float:
    """How many times as long a visit to each cell takes for the zones' speed limits."""
    limits = speed_limits(site.scenario.zones, site.grid)
    speed = np.mean([robot.speed for robot in site.scenario.robots])
    return 1.0 if limits is None else np.maximum(speed / limits.ravel()[site.cells], 1.0)


def deadline_load(site: Site) -> float:
    """The sweeping demanded over the most that the fleet could do, where and when that is worst."""
    robots, visits = site.scenario.robots, visits_demanded(site.demand) * _slowness(site)
    homes = [site.piece_at(*robot.start[:2]) if robot.start else None for robot in robots]
    able, pieces, loads = servable(site), site.pieces.ravel()[site.anchors], [0.0]
    for demanded in (visits * is_open for is_open in open_together(site)):
        for kinds in np.unique(able, axis=1).T if site.floors else np.ones((1, 1), bool):
            # What no other kind could help with.
            per_piece = np.bincount(pieces, demanded * ~able[~kinds].any(axis=0)).tolist()
            team = [n for kind in np.flatnonzero(kinds).tolist() for n in robots_of(site, kind)]
            for piece, cells in enumerate(per_piece[1:], 1):
                rate = lasting_sweep_rate(robots[n] for n in team if homes[n] in (piece, None))
                loads.append(cells * site.grid.cell**2 / rate if rate else 0.0)
    return max(loads)


def open_together(site: Site) -> list[Mask]:
    """Each set of coverable cells that is open at some time in a week."""
    closures = {closed for _, _, closed in working_stretches(site, site.scenario.start_time)}
    shut = (shut_cells(site.scenario.zones, closed, site.grid) for closed in closures)
    return [~cells.ravel()[site.cells] for cells in shut]


def break_warnings(site: Site) -> list[str]:
    """For floor that only one robot can serve, and that falls due while it charges."""
    able, warnings = servable(site), []
    for kind, floor in enumerate(site.floors):
        robot = site.scenario.robots[floor.robots[0]]
        if len(floor.robots) == 1 and robot.docks:
            is_due = visits_demanded(site.demand) > 1 / robot.battery.charge_time
            area = site.grid.area(is_due & able[kind] & (able.sum(axis=0) == 1))
            if area >= _WORTH_A_WARNING_M2:
                warnings.append(
                    f"Only {robot.name} can serve {area:.1f} m² whose deadline is shorter than "
                    "its charging, so that floor will be late at each break. Add a robot like it."
                )
    return warnings


def deadline_warnings(site: Site) -> list[str]:
    if not sweeping_demanded(site) or (load := deadline_load(site)) <= _SAFE_LOAD:
        return []
    fleet = len(site.scenario.robots)
    needed = f"about {math.ceil(fleet * load / _SAFE_LOAD)} robots; `epc size --on-time` tells"
    if load > 1:
        return [
            f"The deadlines cannot be met: they demand {load:.2f} times what this fleet could "
            f"sweep if it never turned. Every zone will be late alike. They need {needed}."
        ]
    return [
        f"The deadlines demand {load:.0%} of what this fleet could sweep if it never turned, so "
        f"some may be missed. To be safe, use {needed}."
    ]
