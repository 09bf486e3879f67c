"""The map's raster, and conversion between metres and cells."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask, Points, Window

# Comparisons of distances include equality, to this tolerance.
SLACK = 1e-9


@dataclass(frozen=True)
class Grid:
    """The size and place of a map's cells.

    Row 0 is the bottom of the image; `origin` is the outer corner of cell (0, 0).
    """

    shape: tuple[int, int]
    cell: float
    origin: tuple[float, float]

    @property
    def frame(self) -> tuple[float, float, float]:
        """Origin x, origin y and cell size, as compiled loops take them."""
        return *self.origin, self.cell

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, in metres."""
        (left, bottom), (height, width) = self.origin, self.shape
        return left, left + width * self.cell, bottom, bottom + height * self.cell

    def area(self, cells: Mask) -> float:
        return int(np.count_nonzero(cells)) * self.cell**2

    def extent_of(self, cells: Mask) -> str:
        """Some floor cells in words, with one of them to look at."""
        x, y = self.centres(*np.nonzero(cells))[np.count_nonzero(cells) // 2]
        return f"{self.area(cells):.3g} m² of floor, as at [{x:.2f}, {y:.2f}],"

    def cell_at(self, x: float, y: float) -> tuple[int, int]:
        """The (row, col) under a point, which may lie outside the image."""
        return (
            math.floor((y - self.origin[1]) / self.cell),
            math.floor((x - self.origin[0]) / self.cell),
        )

    def cells_at(self, points: Points) -> tuple[Ints, Ints]:
        cols, rows = np.floor((points - self.origin) / self.cell).astype(int).T
        return rows, cols

    def holds(self, row: int, col: int) -> bool:
        return 0 <= row < self.shape[0] and 0 <= col < self.shape[1]

    def centres(self, rows: Ints, cols: Ints) -> Points:
        return np.column_stack([cols + 0.5, rows + 0.5]) * self.cell + self.origin

    def centres_of(self, flat_cells: Ints) -> Points:
        return self.centres(*np.divmod(flat_cells, self.shape[1]))

    def axes(self) -> tuple[Floats, Floats]:
        """The x of each column's centre as a row vector, the y of each row's as a column vector."""
        x = self.origin[0] + (np.arange(self.shape[1]) + 0.5) * self.cell
        y = self.origin[1] + (np.arange(self.shape[0]) + 0.5) * self.cell
        return x[None, :], y[:, None]

    def window_around(self, x: float, y: float, reach: float) -> Window:
        """The cells of the image within `reach` metres of a point along either axis."""
        low = self.cell_at(x - reach, y - reach)
        high = self.cell_at(x + reach, y + reach)
        rows, cols = (
            slice(min(max(first, 0), size), min(max(last + 1, 0), size))
            for first, last, size in zip(low, high, self.shape, strict=True)
        )
        return rows, cols

    def crop(self, window: Window) -> Grid:
        rows, cols = window
        origin = self.origin[0] + cols.start * self.cell, self.origin[1] + rows.start * self.cell
        return Grid((rows.stop - rows.start, cols.stop - cols.start), self.cell, origin)


def bounding_window(cells: Mask, border: int = 0) -> Window:
    """The smallest window that holds every set cell, widened by `border` within the array."""
    rows, cols = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
    if not rows.size:
        return slice(0, 0), slice(0, 0)
    height, width = cells.shape
    return (
        slice(max(int(rows[0]) - border, 0), min(int(rows[-1]) + 1 + border, height)),
        slice(max(int(cols[0]) - border, 0), min(int(cols[-1]) + 1 + border, width)),
    )
