"""How much sweeping a site's deadlines demand, and whether its fleet could ever do that much."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq

from epc_coverage.arrays import Floats
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.demand import Demand

if TYPE_CHECKING:
    from epc_coverage.world.site import Site

# Of the physical limit, what a fleet reaches on an even floor, and about the most that it can
# promise to deadlines once it also drives to and fro between zones.
_USUAL_EFFICIENCY, _SAFE_LOAD = 0.85, 0.6
# However tight the deadlines, floor without one counts for this share of the work.
_LEAST_LEFT_OVER = 0.05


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
        / (1 + bool(robot.dock) * robot.battery.charge_time / robot.battery.runtime)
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
    return replace(site, demand=replace(site.demand, workload=demanded))


def deadline_load(site: Site) -> float:
    """The sweeping demanded over the most that the fleet could do, on the worst piece of floor."""
    robots, visits = site.scenario.robots, visits_demanded(site.demand)
    per_piece = np.bincount(site.pieces.ravel()[site.anchors], visits) * site.grid.cell**2
    homes = [site.piece_at(*robot.start[:2]) if robot.start else None for robot in robots]
    return max(
        float(demanded)
        / lasting_sweep_rate(r for r, h in zip(robots, homes, strict=True) if h in (piece, None))
        for piece, demanded in enumerate(per_piece.tolist()[1:], 1)
    )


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
