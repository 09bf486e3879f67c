"""A tour of its own for a large stale patch that the circuit would not reach in time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.planning.tours.circuit import Circuit
from epc_coverage.planning.tours.optimiser import MOVES_PER_PLAN, settled_tour
from epc_coverage.planning.tours.stitching import stitch
from epc_coverage.planning.tours.swaths import lay_swaths
from epc_coverage.planning.tours.workspace import Workspace

# In squares of one lane's width; anything smaller is picked up in passing.
_SMALLEST = 6
# A spill is left to the circuit if that sweeps this much of it nearly as soon.
_ON_THE_WAY = 0.9
# Otherwise it must gain this many times what the circuit would gain meanwhile.
_WORTHWHILE = 2.0


def find_spill(
    workspace: Workspace,
    circuit: Circuit,
    stale: Ints,
    urgency: Floats,
    slack_s: float,
) -> Mask | None:
    """`stale` indexes `urgency`, which is per cell of the targets.

    A spill that would take longer than `slack_s` is left to the circuit.
    """
    lane = max(int(2 * workspace.radius / workspace.grid.cell), 1)
    if stale.size < _SMALLEST * lane**2:
        return None
    marked = np.zeros(workspace.targets.shape, bool)
    marked[workspace.grid.cells_at(workspace.target_centres[stale])] = True
    # Strips narrower than a lane do not count.
    near = bounding_window(marked, lane + 1)
    core = marked[near] & ndimage.minimum_filter(marked[near] | ~workspace.targets[near], lane + 1)
    core &= workspace.floor[near]
    if not core.any():
        return None
    spill = np.zeros_like(marked)
    spill[near] = marked[near] & ndimage.maximum_filter(core, 2 * lane + 1)
    target_index = spill[workspace.targets]
    # What the circuit leaves for its other lap is often stale, and no spill.
    target_index &= ~circuit.is_alternate
    count = np.count_nonzero(target_index)
    if count < _SMALLEST * lane**2:
        return None
    away = (
        np.hypot(*(workspace.target_centres[target_index] - circuit.here).T).min()
        / workspace.robot.speed
    )
    seconds = count * circuit.seconds_per_cell + 3 * away + 2 * circuit.jump_s
    pays = urgency[target_index].sum() > _WORTHWHILE * urgency[circuit.cells_ahead(seconds)].sum()
    pays &= seconds <= slack_s
    target_index[circuit.cells_ahead(1.5 * seconds)] = False
    return spill if pays and np.count_nonzero(target_index) > (1 - _ON_THE_WAY) * count else None


def prepare_errand(workspace: Workspace, spill: Mask) -> Iterator[Circuit | None]:
    """Yields None after each plan's share of the work, and at last the spill's circuit."""
    swaths = lay_swaths(workspace, spill, [])
    yield None
    corners = stitch(workspace, swaths)
    yield None
    yield Circuit(workspace, settled_tour(workspace, spill, corners, MOVES_PER_PLAN // 2).curve())
