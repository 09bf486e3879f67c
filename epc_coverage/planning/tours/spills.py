"""A tour of its own for a large stale patch that the circuit would not reach in time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.planning.tours.circuit import Circuit
from epc_coverage.planning.tours.optimiser import MOVES_PER_PLAN, settled_tour
from epc_coverage.planning.tours.schedule import TYPICAL_EFFICIENCY
from epc_coverage.planning.tours.stitching import stitch
from epc_coverage.planning.tours.swaths import lay_strokes
from epc_coverage.planning.tours.workspace import Canvas

# In squares of one lane's width; anything smaller is picked up in passing.
_SMALLEST = 6
# A spill is left to the circuit if that sweeps this much of it nearly as soon.
_ON_THE_WAY = 0.9
# Otherwise it must gain this many times what the circuit would gain meanwhile.
_WORTHWHILE = 2.0


def find_spill(
    canvas: Canvas, circuit: Circuit, stale: Ints, worth: Floats, going_rate: float, slack_s: float
) -> Mask | None:
    """`stale` indexes `worth`, which is per cell of the duty, as `going_rate` is.

    A spill that would take longer than `slack_s` is left to the circuit.
    """
    lane = max(int(2 * canvas.radius / canvas.grid.cell), 1)
    if stale.size < _SMALLEST * lane**2:
        return None
    marked = np.zeros(canvas.duty.shape, bool)
    marked[canvas.grid.cells_at(canvas.duty_centres[stale])] = True
    # Strips narrower than a lane do not count.
    core = marked & ndimage.minimum_filter(marked | ~canvas.duty, lane + 1)
    spill = marked & ndimage.maximum_filter(core, 2 * lane + 1)
    in_duty = spill[canvas.duty]
    count = np.count_nonzero(in_duty)
    if count < _SMALLEST * lane**2:
        return None
    away = np.hypot(*(canvas.duty_centres[in_duty] - circuit.here).T).min() / canvas.robot.speed
    seconds = count / canvas.sweep_rate / TYPICAL_EFFICIENCY + 3 * away
    price = _WORTHWHILE * going_rate * canvas.sweep_rate * seconds
    pays = seconds <= slack_s and worth[in_duty].sum() > price
    in_duty[circuit.cells_ahead(1.5 * seconds)] = False
    return spill if pays and np.count_nonzero(in_duty) > (1 - _ON_THE_WAY) * count else None


def prepare_errand(canvas: Canvas, spill: Mask) -> Iterator[Circuit | None]:
    """Yields None after each plan's share of the work, and at last the spill's circuit."""
    strokes = lay_strokes(canvas, spill, [])
    yield None
    corners = stitch(canvas, strokes)
    yield None
    yield Circuit(canvas, settled_tour(canvas, spill, corners, MOVES_PER_PLAN // 2).curve())
