"""Divides a region by how often its floor is worth a visit."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Mask
from epc_coverage.coverage.error import periodic_error
from epc_coverage.planning.tours.canvas import Canvas

# Floor gets a tour of its own if it wants visits this much more often than the rest,
_LEAST_CONTRAST = math.log(1.4)
# and if that is expected to lower the error to this share.
_WORTHWHILE = 0.98
_MOST_VISITS = 8
# The share of a tour's time that sweeps new floor.
TYPICAL_EFFICIENCY = 0.85
_SAMPLE = 500


class Tier(NamedTuple):
    cells: Mask
    # Per lap of the whole region.
    visits: int


def find_tiers(canvas: Canvas) -> list[Tier]:
    """One to three, which together hold every cell to cover; the first is visited once a lap."""
    demand, slots = canvas.site.demand, canvas.slots[canvas.duty]
    # A cell's error grows as importance × (decay rate × period)², so this is its best frequency.
    log_frequency = np.zeros(canvas.duty.shape)
    log_frequency[canvas.duty] = (
        np.log(demand.importance[slots] * demand.decay_rate[slots] ** 2) / 3
    )
    least, best = _schedule(canvas, [canvas.duty])
    for _ in range(2):
        masks = [tier.cells for tier in best]
        for k, cells in enumerate(masks):
            if (often := _busier_part(canvas, cells, log_frequency)) is not None:
                error, tiers = _schedule(
                    canvas, [*masks[:k], cells & ~often, often, *masks[k + 1 :]]
                )
                if error < _WORTHWHILE * least:
                    least, best = error, tiers
    return best


def _busier_part(canvas: Canvas, cells: Mask, log_frequency: Floats) -> Mask | None:
    values = log_frequency[cells]
    if np.ptp(values) < _LEAST_CONTRAST:
        return None
    threshold = (values.min() + values.max()) / 2
    for _ in range(10):
        low, high = values[values <= threshold].mean(), values[values > threshold].mean()
        threshold = (low + high) / 2
    # Specks narrower than a lane go with what surrounds them.
    above, lane = cells & (log_frequency > threshold), int(2 * canvas.radius / canvas.grid.cell) + 1
    most = ndimage.uniform_filter(np.where(above, 1.0, -1.0) * cells, 2 * lane + 1) > 1e-6
    often = cells & (most | (above & ndimage.maximum_filter(most, lane)))
    return often if high - low >= _LEAST_CONTRAST and 0 < often.sum() < cells.sum() else None


def _schedule(canvas: Canvas, masks: list[Mask]) -> tuple[float, list[Tier]]:
    """The visits per lap with the least expected error, the ways there and back included."""
    demand, speed = canvas.site.demand, canvas.robot.speed / canvas.grid.cell
    seconds: list[float] = []
    samples: list[tuple[Floats, Floats]] = []
    for cells in masks:
        count = np.count_nonzero(cells)
        away = ndimage.distance_transform_cdt(~cells, "taxicab")[canvas.duty].mean()
        seconds.append(
            count / canvas.sweep_rate / TYPICAL_EFFICIENCY + 2 * away / speed * bool(samples)
        )
        slots = canvas.slots[cells][:: count // _SAMPLE + 1]
        samples.append((demand.importance[slots] * count / slots.size, demand.decay_rate[slots]))

    def error(visits: tuple[int, ...]) -> float:
        lap = float(np.dot(visits, seconds))
        return sum(
            float(weight @ periodic_error(rate * lap / times))
            for (weight, rate), times in zip(samples, visits, strict=True)
        )

    rising = itertools.combinations_with_replacement(range(1, _MOST_VISITS + 1), len(masks) - 1)
    visits = min(((1, *rest) for rest in rising), key=error)
    return error(visits), [Tier(*tier) for tier in zip(masks, visits, strict=True)]
