"""How often per lap each part of a region is visited: deadlines first, then the least error."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Mask
from epc_coverage.coverage.error import periodic_error
from epc_coverage.planning.tours.workspace import Workspace

# The share of a tour's time that sweeps new floor.
TYPICAL_EFFICIENCY = 0.82
_VISITS = tuple(range(1, 9))
_VISITS_FOR_DEADLINES = (*_VISITS, 10, 12, 15, 19, 24, 30, 38, 48, 64, 90, 128)
# Rounds differ in length, and other robots get in the way, so a period is planned this much short.
PUNCTUAL = 0.85
# Schedules whose lateness differs by less than this factor are equally late.
_AS_LATE = 1.02
_SAMPLE = 500


class Tier(NamedTuple):
    """Cells that get the same number of visits in a lap."""

    cells: Mask
    # Per lap of the whole region.
    visits: int


class Schedule(NamedTuple):
    """A number of visits for each tier, and how well that serves the floor."""

    tiers: list[Tier]
    # The longest wait over its deadline, or 1 if all are met; and the expected error.
    lateness: float
    error: float

    def is_better_than(self, other: Schedule, by: float) -> bool:
        """Whether it is less late or, being no later, has at most `by` times the error."""
        if self.lateness * _AS_LATE < other.lateness:
            return True
        return self.lateness <= other.lateness and self.error < by * other.error


def best_schedule(workspace: Workspace, masks: list[Mask], haste: float = 1.0) -> Schedule:
    """Each mask gets at least the visits of the one before; the ways there and back are counted.

    `haste` shortens every deadline by that factor.
    """
    demand, speed = workspace.site.demand, workspace.robot.speed / workspace.grid.cell
    seconds: list[float] = []
    samples: list[tuple[Floats, Floats]] = []
    for cells in masks:
        count = np.count_nonzero(cells)
        away = ndimage.distance_transform_cdt(~cells, "taxicab")[workspace.targets].mean()
        away = max(away - workspace.is_shaded * workspace.brush.reach, 0.0)
        seconds.append(
            count / workspace.sweep_rate / TYPICAL_EFFICIENCY + 2 * away / speed * bool(samples)
        )
        indices = workspace.cell_index[cells][:: count // _SAMPLE + 1]
        samples.append(
            (demand.importance[indices] * count / indices.size, demand.decay_rate[indices])
        )
    deadlines = np.array([demand.every[workspace.cell_index[cells]].min() for cells in masks])
    choices = _VISITS_FOR_DEADLINES if np.isfinite(deadlines).any() else _VISITS
    rising = itertools.combinations_with_replacement(choices, len(masks) - 1)
    visits = np.array([(1, *rest) for rest in rising])
    periods = (visits @ seconds)[:, None] / visits
    lateness = np.maximum((periods * haste / (PUNCTUAL * deadlines)).max(axis=1), 1.0)
    # More rounds always gain a little, but when a deadline is lost anyway they starve the rest.
    options = np.flatnonzero(lateness <= (lateness.min() * _AS_LATE if lateness.min() > 1 else 1))
    errors = sum(
        periodic_error(periods[options, k, None] * rate) @ weight
        for k, (weight, rate) in enumerate(samples)
    )
    best = options[np.argmin(errors)]
    tiers = [Tier(*tier) for tier in zip(masks, visits[best].tolist(), strict=True)]
    return Schedule(tiers, float(lateness[best]), float(np.min(errors)))
