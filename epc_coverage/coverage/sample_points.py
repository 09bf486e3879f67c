"""The point at which each cell is judged, so that a stripe between two lanes always counts."""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.world.cell_classes import inner_cells
from epc_coverage.world.site import Site

# In place of offsets, for a field whose cells are all judged at their centres.
CENTRES: Floats = np.empty((0, 2), np.float32)


def sample_offsets(site: Site) -> Floats:
    """Per coverable cell, x and y from its centre to its point, in cells.

    A cell at the rim keeps its centre, which may be all of it that a tool can reach.
    """
    if site.by_centres:
        return CENTRES
    is_inner = inner_cells(site.coverable).ravel()[site.cells]
    # SplitMix64 of the cell's place on the map: unlike numpy's generators, it can never change.
    bits = (site.cells.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    halves = np.column_stack(np.divmod(bits, np.uint64(2**32)))
    return np.asarray((halves / 2**32 - 0.5) * is_inner[:, None], np.float32)
