"""Between masks and shapes, in cells. A point is (column, row)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely
from scipy import ndimage

from epc_coverage.arrays import Ints, Mask, Window


def shape_of(cells: Mask) -> shapely.Geometry:
    """The union of the cells' squares."""
    rows, cols = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    runs = shapely.box(cols[::2], rows[::2], cols[1::2], rows[::2] + 1)
    return shapely.union_all(runs).simplify(0)


def cells_in(shape: shapely.Geometry, size: tuple[int, ...]) -> tuple[Ints, Ints]:
    """The rows and columns, in an array of that size, whose centres the shape holds."""
    left, bottom, right, top = np.clip(shape.bounds, 0, size[::-1] * 2)
    rows, cols = np.mgrid[int(bottom) : int(np.ceil(top)), int(left) : int(np.ceil(right))]
    shapely.prepare(shape)
    inside = shapely.contains_xy(shape, cols + 0.5, rows + 0.5)
    return rows[inside], cols[inside]


def each_label(labels: Ints, border: int = 0) -> Iterator[tuple[int, Window, Mask]]:
    """Each label in use, a window round it, and its cells in that window."""
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if box:
            rows, cols = (slice(max(part.start - border, 0), part.stop + border) for part in box)
            yield label, (rows, cols), labels[rows, cols] == label


def grown(labels: Ints, reach: float) -> Ints:
    """Cells without a label take the nearest one within reach."""
    away, nearest = ndimage.distance_transform_edt(labels == 0, return_indices=True)
    return np.where(away <= reach, labels[tuple(nearest)], 0)


def touching(labels: Ints) -> tuple[Ints, Ints]:
    """The flat indices of every two cells side by side that have different labels, neither 0."""
    flat, ones, others = labels.ravel(), [], []
    # Rows do not run into each other, since the plan has a border without labels.
    for step in (1, labels.shape[1]):
        one, other = flat[:-step], flat[step:]
        ones.append(np.flatnonzero((one != other) & (one > 0) & (other > 0)))
        others.append(ones[-1] + step)
    return np.concatenate(ones), np.concatenate(others)
