"""The report's pictures, as matplotlib figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints, Window
from epc_coverage.report.colours import robot_colour
from epc_coverage.world.grid import bounding_window
from epc_coverage.world.site import Site

if TYPE_CHECKING:
    from epc_coverage.report.score import Score

_WALL, _UNREACHABLE = (0.25, 0.25, 0.28), (0.8, 0.8, 0.8)
# Narrow, so that the lettering can still be read on a phone.
_WIDTH_INCHES = 6.0
# More cells than this along a side would be thrown away by the page's resolution.
_MOST_PIXELS = 1200
_LONG_RUN_S = 6 * 3600


def regions_figure(site: Site, owners: Ints) -> Figure:
    plan = FloorPlan(site)
    plan.draw_regions(owners, strength=0.85)
    for name, spot in zip(site.scenario.names, plan.middles(owners), strict=True):
        if spot is not None:
            box = {"boxstyle": "round", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
            plan.axes.text(*spot, name, ha="center", va="center", fontsize=9, bbox=box)
    starts = np.array([robot.start[:2] for robot in site.scenario.robots if robot.start])
    plan.axes.plot(
        *starts.reshape(-1, 2).T, "o", color="black", markerfacecolor="white", markersize=5
    )
    return plan.figure


def field_figure(site: Site, score: Score) -> Figure:
    plan = FloorPlan(site)
    plan.draw_regions(site.coverable.astype(np.uint8), strength=0)
    image = plan.draw_values(site.on_map(100 * score.final_levels() / site.demand.target))
    plan.figure.colorbar(image, ax=plan.axes, label="% of target", shrink=0.8, aspect=30, pad=0.02)
    return plan.figure


def paths_figure(site: Site, owners: Ints, score: Score) -> Figure:
    plan = FloorPlan(site)
    plan.draw_regions(owners, strength=0.15)
    for number in range(len(site.scenario.robots)):
        path, colour = score.path(number), robot_colour(number)
        plan.axes.plot(*path.T, color=colour, linewidth=0.8)
        plan.axes.plot(*path[-1:].T, "o", color="black", markerfacecolor=colour, markersize=7)
    return plan.figure


def history_figure(score: Score) -> Figure:
    figure = Figure(figsize=(_WIDTH_INCHES, 3.2), layout="constrained")
    axes = figure.subplots()
    time, error, visited, on_time = np.array(score.history, float).T
    unit, seconds = ("min", 60) if time[-1] < _LONG_RUN_S else ("h", 3600)
    time = time / seconds
    end = max(time[-1], score.end / seconds)
    axes.axvspan(score.scored_from / seconds, end, color="0.94", label="scored half")
    axes.plot(time, error, color=robot_colour(5), label="error")
    axes.plot(time, visited, "--", color=robot_colour(0), label="visited")
    if not np.isnan(on_time).all():
        axes.plot(time, on_time, ":", color=robot_colour(2), label="on time")
    axes.set(xlabel=f"time ({unit})", xlim=(time[0], end), ylim=(0, 1.02))
    axes.legend(loc="center right")
    axes.grid(alpha=0.3)
    return figure


class FloorPlan:
    """Axes in metres around the floor, in a figure of their own unless some are given."""

    def __init__(self, site: Site, axes: Axes | None = None) -> None:
        self._site = site
        rows, cols = bounding_window(site.coverable, int(0.6 / site.grid.cell))
        grid = site.grid.crop((rows, cols))
        height, width = grid.shape
        stride = max(height, width) // _MOST_PIXELS + 1
        self._view: Window = (
            slice(rows.start, rows.stop, stride),
            slice(cols.start, cols.stop, stride),
        )
        (left, bottom), cell = grid.origin, grid.cell
        self._extent = left, left + width * cell, bottom, bottom + height * cell
        tall = min(max(0.9 * _WIDTH_INCHES * height / width + 0.5, 2.0), 7.5)
        self.figure = Figure(figsize=(_WIDTH_INCHES, tall), layout="constrained")
        self.axes: Axes = axes or self.figure.subplots()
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

    def middles(self, owners: Ints) -> list[tuple[float, float] | None]:
        """Per robot, the point deepest inside its region."""
        shown = owners[self._view]
        left, right, bottom, top = self._extent
        middles: list[tuple[float, float] | None] = []
        for place, box in enumerate(
            ndimage.find_objects(shown, len(self._site.scenario.robots)), 1
        ):
            if box is None:
                middles.append(None)
                continue
            depth = ndimage.distance_transform_cdt(np.pad(shown[box] == place, 1))
            row, col = np.unravel_index(np.argmax(depth), depth.shape)
            x = left + (right - left) * (box[1].start + col - 0.5) / shown.shape[1]
            y = bottom + (top - bottom) * (box[0].start + row - 0.5) / shown.shape[0]
            middles.append((float(x), float(y)))
        return middles
