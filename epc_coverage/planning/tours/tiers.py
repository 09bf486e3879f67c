"""Divides a region by how often its floor is worth a visit, or must have one."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Mask
from epc_coverage.planning.tours.schedule import Tier, best_schedule
from epc_coverage.planning.tours.workspace import Workspace

# Floor gets a tour of its own if it wants visits this much more often than the rest,
_LEAST_CONTRAST = math.log(1.4)
# and if that is expected to lower the error to this share.
_WORTHWHILE = 0.98
# Of a region's deadlines, this many are tried as the limit between two tiers.
_MOST_LIMITS = 6


def find_tiers(workspace: Workspace) -> list[Tier]:
    """Together they hold every cell to cover; the first is visited once a lap.

    There are up to three, or four where deadlines differ.
    """
    demand, indices = workspace.site.demand, workspace.cell_index[workspace.targets]
    # A cell's error grows as importance × (decay rate × period)², so this is its best frequency.
    log_frequency = np.zeros(workspace.targets.shape)
    log_frequency[workspace.targets] = (
        np.log(demand.importance[indices] * demand.decay_rate[indices] ** 2) / 3
    )
    every = np.where(workspace.targets, demand.every[workspace.cell_index], np.inf)
    best = best_schedule(workspace, [workspace.targets])
    for _ in range(3 if every.min() < every[workspace.targets].max() else 2):
        masks = [tier.cells for tier in best.tiers]
        for k, cells in enumerate(masks):
            busier = _busier_part(workspace, cells, log_frequency)
            for often in [*_sooner_parts(cells, every), *([] if busier is None else [busier])]:
                parts = [*masks[:k], cells & ~often, often, *masks[k + 1 :]]
                parts.sort(key=lambda part: -every[part].min())
                schedule = best_schedule(workspace, parts)
                if schedule.is_better_than(best, by=_WORTHWHILE):
                    best = schedule
    return best.tiers


def _sooner_parts(cells: Mask, every: Floats) -> list[Mask]:
    limits = np.unique(every[cells])[:-1]
    return [cells & (every <= limit) for limit in limits[:: len(limits) // _MOST_LIMITS + 1]]


def _busier_part(workspace: Workspace, cells: Mask, log_frequency: Floats) -> Mask | None:
    values = log_frequency[cells]
    if np.ptp(values) < _LEAST_CONTRAST:
        return None
    threshold = (values.min() + values.max()) / 2
    for _ in range(10):
        low, high = values[values <= threshold].mean(), values[values > threshold].mean()
        threshold = (low + high) / 2
    # Specks narrower than a lane go with what surrounds them.
    above, lane = (
        cells & (log_frequency > threshold),
        int(2 * workspace.radius / workspace.grid.cell) + 1,
    )
    most = ndimage.uniform_filter(np.where(above, 1.0, -1.0) * cells, 2 * lane + 1) > 1e-6
    often = cells & (most | (above & ndimage.maximum_filter(most, lane)))
    return often if high - low >= _LEAST_CONTRAST and 0 < often.sum() < cells.sum() else None
