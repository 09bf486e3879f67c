"""A picture of a site with a bounded number of pixels, each a square of cells."""

from __future__ import annotations

import itertools
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epc_coverage.arrays import Ints
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.world.site import Site

_LONGEST_SIDE, _BORDER_M = 1200, 0.3


class Raster:
    """The pixels in which a site is drawn.

    Of all free space, reachable or not. Row 0 is the bottom; `stride` is in cells.
    """

    def __init__(self, site: Site, most_coverable_pixels: float = math.inf) -> None:
        self._site = site
        self._window = bounding_window(site.mapped_free, math.ceil(_BORDER_M / site.grid.cell))
        self.grid = site.grid.crop(self._window)
        self.stride = max(
            math.ceil(max(self.grid.shape) / _LONGEST_SIDE),
            math.ceil(math.sqrt(site.cells.size / most_coverable_pixels)),
        )
        while np.count_nonzero(self.greatest(site.coverable)) > most_coverable_pixels:
            self.stride += 1

    @property
    def shape(self) -> tuple[int, int]:
        """The last row and column may overhang `grid`."""
        height, width = self.grid.shape
        return math.ceil(height / self.stride), math.ceil(width / self.stride)

    @property
    def size_m(self) -> tuple[float, float]:
        """Of `grid`: width and height."""
        return self.grid.shape[1] * self.grid.cell, self.grid.shape[0] * self.grid.cell

    @cached_property
    def cell_index(self) -> Ints:
        """Per pixel, the coverable cell nearest its middle; -1 if it has none."""
        squares, middle = self._squares(self._site.cell_index, -1), (self.stride - 1) / 2
        indices = np.full(self.shape, -1, np.int32)
        places = itertools.product(range(self.stride), repeat=2)
        for row, col in sorted(places, key=lambda place: math.dist(place, (middle, middle))):
            indices = np.where(indices < 0, squares[:, row, :, col], indices)
        return indices

    @cached_property
    def shown_indices(self) -> Ints:
        """Those of the pixels that have one, row by row."""
        return np.asarray(self.cell_index[self.cell_index >= 0])

    def greatest(self, image: NDArray[Any]) -> NDArray[Any]:
        """Per pixel, of a map-sized image without negative values."""
        return np.asarray(self._squares(image, 0).max(axis=(1, 3)))

    def _squares(self, image: NDArray[Any], padding: int) -> NDArray[Any]:
        (height, width), stride = self.shape, self.stride
        overhang = [(0, -size % stride) for size in self.grid.shape]
        padded = np.pad(image[self._window], overhang, constant_values=padding)
        return padded.reshape(height, stride, width, stride)
