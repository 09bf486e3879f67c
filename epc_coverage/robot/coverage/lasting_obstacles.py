"""Which remembered obstacles may redraw the regions: not somebody who stands in a doorway."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Ints
from epc_coverage.geometry.grid import Grid
from epc_coverage.robot.navigation.obstacle_memory import RETRY_S
from epc_coverage.robot.navigation.people_tracker import WIDEST_PERSON
from epc_coverage.world.obstruction import NO_CELLS

# A thing of a person's size lasts once it has outlived being forgotten and tried again.
_LASTING_S = RETRY_S + 30.0
# A cell that is remembered again within this time has been there all along.
_ABSENT_S = 120.0
_ONE_THING = 0.25


class LastingObstacles:
    """Knows since when each cell has been remembered."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._cells = grid, NO_CELLS
        self._since: dict[int, float] = {}
        self._gone_at: dict[int, float] = {}

    def on_obstacles(self, cells: Ints, now: float) -> None:
        self._gone_at |= dict.fromkeys(self._cells.tolist(), now)
        self._gone_at = {cell: at for cell, at in self._gone_at.items() if now - at <= _ABSENT_S}
        recent = {cell: self._since[cell] for cell in self._gone_at}
        self._cells, self._since = cells, dict.fromkeys(cells.tolist(), now) | recent

    def cells(self, now: float) -> Ints:
        is_old = np.array([now - self._since[c] > _LASTING_S for c in self._cells.tolist()], bool)
        if is_old.all():
            return self._cells
        spots, marked = self._grid.centres_of(self._cells), np.zeros(self._grid.shape, bool)
        marked.ravel()[self._cells] = True
        joined = ndimage.maximum_filter(marked, int(_ONE_THING / self._grid.cell) + 1)
        things = ndimage.label(joined, EIGHT_NEIGHBOURS)[0].ravel()[self._cells]
        for thing in np.unique(things):
            own = things == thing
            is_old[own] = is_old[own].any() or np.ptp(spots[own], axis=0).max() > WIDEST_PERSON
        return np.asarray(self._cells[is_old])
