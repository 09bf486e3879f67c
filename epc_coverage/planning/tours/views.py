"""What a tool that walls can shade sees from each block of floor, worked out once for a tour.

A sensor reaches thousands of cells, so squares of cells are each represented by one.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.compiled import compiled
from epc_coverage.geometry.sight import in_sight
from epc_coverage.planning.tours.raster import Brush
from epc_coverage.planning.tours.workspace import Workspace

# In cells. From further apart, the view past a table's leg is quite another.
_WIDEST_BLOCK = 5
# In reaches, how far a view extends. A chord sweeps more than its middle does.
_EXTENT = 1.3


def shaded_brush(workspace: Workspace, weight: Ints) -> tuple[Brush, Ints]:
    """The tool on the lattice of the squares, and each square's highest `weight`."""
    tool, stride, wall_distance = workspace.brush, workspace.stride, workspace.wall_distance
    # The cell that matters most and, of those, lies nearest to a wall, where it is hardest to see.
    targets = _least_per_square(np.where(weight > 0, wall_distance - 1e3 * weight, np.inf), stride)
    is_wanted = targets[..., 0] >= 0
    reach = tool.reach / stride - 0.7 * (1 - 1 / stride)
    block = max(round(min(tool.reach / 4, _WIDEST_BLOCK) / stride), 2 if stride == 1 else 1)
    half, side = int(_EXTENT * reach) + block, block * stride
    rows, cols = np.indices(weight.shape) % side - (side - 1) / 2
    eyes = _least_per_square(np.where(workspace.floor, np.hypot(rows, cols), np.inf), side)
    near_wanted = ndimage.maximum_filter(is_wanted, 2 * half + 1)[::block, ::block]
    near_wall = wall_distance[eyes[..., 0], eyes[..., 1]] < half * stride * workspace.grid.cell
    # View 0 hides nothing, and view 1 all.
    view_of = np.where(eyes[..., 0] < 0, 1, near_wall).astype(np.int32)
    looks = (eyes[..., 0] >= 0) & near_wall & near_wanted
    view_of[looks] = 2 + np.arange(np.count_nonzero(looks))
    views = np.zeros((2 + np.count_nonzero(looks), 2 * half + 1, 2 * half + 1), np.bool_)
    _look(workspace.room, eyes[looks], np.argwhere(looks) * block - half, targets, views[2:])
    shift = -(stride - 1) / 2 / stride
    outline = tool.outline * reach / tool.reach
    brush = Brush(reach, block, view_of, views, (1 / stride, 0.0, shift, shift), 0, outline)
    return brush, weight[targets[..., 0], targets[..., 1]] * is_wanted


def _least_per_square(values: Floats, side: int) -> Ints:
    """The row and column of each square's least value; -1 if it has no finite one."""
    padded = np.pad(values, [(0, -size % side) for size in values.shape], constant_values=np.inf)
    height, width = (size // side for size in padded.shape)
    squares = padded.reshape(height, side, width, side).swapaxes(1, 2).reshape(height, width, -1)
    cells = side * np.indices((height, width)) + np.divmod(squares.argmin(axis=2), side)
    return np.where(np.isfinite(squares.min(axis=2)), cells, -1).transpose(1, 2, 0).copy()


@compiled
def _look(room: Ints, eyes: Ints, corners: Ints, targets: Ints, views: Mask) -> None:
    side = views.shape[1]
    for k in range(len(eyes)):
        (top, west), y, x = corners[k], float(eyes[k, 0]), float(eyes[k, 1])
        for r in range(max(top, 0), min(top + side, targets.shape[0])):
            for c in range(max(west, 0), min(west + side, targets.shape[1])):
                row, col = targets[r, c]
                views[k, r - top, c - west] = row >= 0 and in_sight(room, y, x, row, col)
