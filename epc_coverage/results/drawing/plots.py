"""A floor plan on matplotlib axes."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from epc_coverage.arrays import Floats, Ints, Window
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.world.site import Site

_WALL, _UNREACHABLE = (0.25, 0.25, 0.28), (0.8, 0.8, 0.8)
# More cells than this along a side would be thrown away by a figure's resolution.
_MOST_PIXELS = 1200


class FloorPlan:
    """Axes in metres around the floor."""

    def __init__(self, site: Site, axes: Axes) -> None:
        self._site = site
        rows, cols = bounding_window(site.coverable, int(0.6 / site.grid.cell))
        grid = site.grid.crop((rows, cols))
        height, width = grid.shape
        stride = max(height, width) // _MOST_PIXELS + 1
        self._view: Window = (
            slice(rows.start, rows.stop, stride),
            slice(cols.start, cols.stop, stride),
        )
        self._extent, self.axes = grid.extent, axes
        self.axes.set(xlabel="x (m)", ylabel="y (m)", xlim=self._extent[:2], ylim=self._extent[2:])

    def draw_regions(self, owners: Ints, strength: float) -> None:
        colours = np.array([robot_colour(n) for n in range(len(self._site.scenario.robots))])
        palette = np.vstack([_UNREACHABLE, 1 - strength * (1 - colours), _WALL])
        shown = np.where(self._site.free[self._view], owners[self._view], len(palette) - 1)
        pixels = (255 * palette).astype(np.uint8)[shown]
        self.axes.imshow(pixels, origin="lower", extent=self._extent, interpolation="nearest")

    def draw_values(self, percent: Floats) -> AxesImage:
        return self.axes.imshow(
            percent[self._view],
            origin="lower",
            extent=self._extent,
            vmin=0,
            vmax=100,
            interpolation="nearest",
        )
