"""How urgent it is to sweep each cell of a region now."""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask, Window
from epc_coverage.compiled import compiled
from epc_coverage.planning.tours.workspace import Workspace

_STEPS = 1024


def whittle_index(lack: Floats) -> Floats:
    """The price per visit at which a cell that lacks this share of its target is just due.

    In units of importance over decay rate. It grows with the cube of a small lack.
    """
    lack = np.minimum(lack, 1 - 1e-12)
    series = 2 / 3 * lack**3
    return np.where(lack < 1e-3, series, lack + lack**2 / 2 + (1 - lack**2) * np.log1p(-lack))


# The index over the cube of the lack, which is smooth enough to look up.
_LACKS = (np.arange(_STEPS + 1) + 0.5) / _STEPS
_PER_CUBE = whittle_index(_LACKS) / np.minimum(_LACKS, 1) ** 3


class Urgency:
    """Turns the field's levels into each cell's Whittle index.

    Vectors have an entry per cell of the workspace's targets, in the order of `np.nonzero`.
    """

    def __init__(self, workspace: Workspace, field: Window) -> None:
        """`field` is the window over which levels will be given."""
        rows, cols = np.nonzero(workspace.targets)
        demand, indices = workspace.site.demand, workspace.cell_index[workspace.targets]
        rows, cols = (
            k + own.start - other.start
            for k, own, other in zip((rows, cols), workspace.window, field, strict=True)
        )
        self._in_field = (rows * (field[1].stop - field[1].start) + cols).astype(np.int32)
        self._rate = demand.decay_rate[indices]
        self._per_target = (1 / demand.target[indices]).astype(np.float32)
        weight = demand.importance[indices] / self._rate
        self._weight = (weight / weight.mean()).astype(np.float32)

    def of(self, levels: Floats) -> Floats:
        return _urgency(levels.ravel(), self._in_field, self._per_target, self._weight, _PER_CUBE)

    def ages(self, levels: Floats) -> Floats:
        """The seconds since each cell was restored, as its level tells. Infinite for never."""
        kept = np.nan_to_num(levels.ravel()[self._in_field] * self._per_target, nan=1.0)
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log(kept.clip(0, 1)) / self._rate)

    def favour(self, cells: Mask, periods: Floats) -> None:
        """Make some cells as urgent at the end of their periods as the rarest cells are."""
        usual = self.after(periods)
        rarest = periods >= 0.99 * periods.max()
        self._weight[cells] *= np.maximum(np.median(usual[rarest]) / usual[cells], 1)

    def after(self, seconds: Floats) -> Floats:
        """So long after each cell was restored."""
        return np.asarray(
            self._weight * whittle_index(-np.expm1(-self._rate * seconds)), np.float32
        )


@compiled
def _urgency(
    levels: Floats, places: Ints, per_target: Floats, weight: Floats, per_cube: Floats
) -> Floats:
    urgency = np.zeros(len(places), np.float32)
    for k in range(len(places)):
        lack = 1 - levels[places[k]] * per_target[k]
        if 0 < lack <= 1:
            urgency[k] = weight[k] * lack**3 * per_cube[int(lack * _STEPS)]
    return urgency
