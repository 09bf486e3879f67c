"""Carries cells over from one grid to another that lies in the same frame."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epc_coverage.arrays import Ints
from epc_coverage.geometry.grid import Grid
from epc_coverage.geometry.rasterise import cells_under


def resampled(image: NDArray[Any], source: Grid, grid: Grid, outside: float) -> NDArray[Any]:
    """Each cell gets the value under its centre."""
    if source == grid:
        return image
    (x, y), (height, width) = grid.axes(), source.shape
    rows = np.floor((y - source.origin[1]) / source.cell).clip(-1, height).astype(int)
    cols = np.floor((x - source.origin[0]) / source.cell).clip(-1, width).astype(int)
    return np.asarray(np.pad(image, 1, constant_values=outside)[rows + 1, cols + 1])


def moved_cells(cells: Ints, source: Grid, grid: Grid) -> Ints:
    """The flat cells of `grid` that share some area with some flat cells of `source`."""
    if source == grid:
        return cells
    marked = np.zeros(source.shape, bool)
    marked.ravel()[cells] = True
    return np.flatnonzero(cells_under(marked, source, grid))
