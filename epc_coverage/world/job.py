"""Tells a patrol of places from the sweeping of an area, since some figures fit only the latter."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from epc_coverage.geometry.grid import bounding_window
from epc_coverage.world.site import Site

# Of the coverable cells. A tool may be wider than every room, and still have an area to sweep.
_MOST_PATROLLED = 0.05


def is_patrol(site: Site) -> bool:
    """Whether the cells to cover are few, and nowhere as wide as a swath.

    The robots then spend their time between them, and their sweep rate limits nothing.
    """
    wanted = site.demand.importance > 0
    if wanted.mean() > _MOST_PATROLLED:
        return False
    cells = site.on_map(wanted, elsewhere=0) > 0
    depth = ndimage.distance_transform_edt(np.pad(cells[bounding_window(cells)], 1)).max()
    swath = min(robot.swath_width for robot in site.scenario.robots)
    return bool(2 * (depth - 1) * site.grid.cell < swath)
