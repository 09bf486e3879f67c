"""The picture of `epc check`: a site as it was understood, on axes in metres."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Polygon
from matplotlib.ticker import AutoMinorLocator, MaxNLocator
from matplotlib.transforms import Bbox
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints
from epc_coverage.errors import one_line
from epc_coverage.geometry.grid import Grid, bounding_window
from epc_coverage.world.reachability import REASONS, CutOff
from epc_coverage.world.site import Site
from epc_coverage.world.trimming import speck_places
from epc_coverage.world.zone_cells import zone_cells

_UNKNOWN = "#b4b8bc"
# Where cells share a pixel, the later kind shows.
_KINDS = {
    "unknown": ("unknown", _UNKNOWN),
    "floor": ("floor: a robot's centre can be here", "#ffffff"),
    "coverable": ("covered from the floor", "#cfe6f5"),
    **{
        reason: (f"out of reach: {REASONS[reason]}", colour)
        for reason, colour in zip(
            REASONS, ("#f7e89a", "#86775a", "#7b68b5", "#009e73", "#f08c3c"), strict=True
        )
    },
    "forbidden": ("keep-out", "#cc79a7"),
    "ray": ("trimmed: rays, now kept out of", "#e03131"),
    "wall": ("wall", "#303036"),
}
_ZONE, _GAP, _SPECK = "#0060a0", "#b02800", "#c000c0"
_LONG_SIDE_INCHES, _DOTS_PER_INCH = 11.0, 160
_BORDER_M = 1.0
_MOST_GAPS, _MOST_NAMES, _LONGEST_LABEL = 8, 60, 40
_DOCK_STYLE = {"marker": "s", "markersize": 11, "markerfacecolor": "none"}
# In points, from what a label names: the first where it hides no other is taken.
_LABEL_OFFSETS = [
    (far * across, far * up)
    for far in (12, 28, 48)
    for across, up in ((1, 1), (-1, 1), (1, -1), (-1, -1))
]


def save_site_plot(
    file: Path, kind: str, site: Site, cut_off: CutOff, given_starts: Collection[str]
) -> None:
    """`kind` is a format, like "png". Robots not in `given_starts` were placed by the seed."""
    with warnings.catch_warnings():
        # A name in a script that the font lacks is still worth its boxes.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = site_figure(site, cut_off, given_starts)
        figure.savefig(file, format=kind, bbox_inches="tight")


def site_figure(site: Site, cut_off: CutOff, given_starts: Collection[str]) -> Figure:
    plot = _Plot(site, cut_off)
    plot.draw_specks()
    plot.draw_zones()
    plot.draw_robots(given_starts)
    plot.draw_gaps(cut_off)
    return plot.finish()


def _cell_kinds(site: Site, cut_off: CutOff) -> Ints:
    """Each cell's place in `_KINDS`."""
    masks = cut_off.lost | {
        "floor": site.floor,
        "coverable": site.coverable & ~site.floor,
        "forbidden": site.mapped_free & ~site.free,
        "wall": cut_off.walls,
    }
    if site.trimmed:
        masks["ray"] = site.trimmed.rays & ~site.free
    kinds = np.zeros(site.grid.shape, np.uint8)
    for kind, cells in masks.items():
        kinds[cells] = list(_KINDS).index(kind)
    return kinds


def _view(site: Site, grid: Grid) -> tuple[Floats, Floats]:
    """The lower left and upper right: the grid, widened towards zones that have missed it."""
    low, high = np.reshape(grid.extent, (2, 2)).T
    corners = np.array([low, high, *(c for zone in site.scenario.zones for c in zone.corners)])
    spare = (high - low) / 2
    return np.maximum(corners.min(0), low - spare), np.minimum(corners.max(0), high + spare)


class _Plot:
    """Draws one site, layer by layer."""

    def __init__(self, site: Site, cut_off: CutOff) -> None:
        self._site = site
        self._legend: dict[str, Artist] = {}
        self._labels: list[Bbox] = []
        kinds = _cell_kinds(site, cut_off)
        window = bounding_window(site.mapped_free, int(_BORDER_M / site.grid.cell) + 1)
        grid = site.grid.crop(window)
        low, high = _view(site, grid)
        size = (high - low) * _LONG_SIDE_INCHES / max(high - low)
        self._figure = Figure(figsize=tuple(np.maximum(size, 2)), dpi=_DOTS_PER_INCH)
        self._axes: Axes = self._figure.add_axes((0, 0, 1, 1))

        stride = int(max(high - low) / grid.cell / (_LONG_SIDE_INCHES * _DOTS_PER_INCH)) + 1
        pixels = ndimage.maximum_filter(kinds[window], stride)[::stride, ::stride]
        palette = (255 * np.array([to_rgb(colour) for _, colour in _KINDS.values()])).round()
        image = palette.astype(np.uint8)[pixels]
        self._axes.imshow(image, origin="lower", extent=grid.extent, interpolation="nearest")
        self._axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), facecolor=_UNKNOWN)
        self._axes.set(xlabel="x (m)", ylabel="y (m)")
        self._axes.apply_aspect()
        for axis, inches in zip((self._axes.xaxis, self._axes.yaxis), size, strict=True):
            axis.set_major_locator(MaxNLocator(max(int(2 * inches), 1), steps=[1, 2, 5, 10]))
            axis.set_minor_locator(AutoMinorLocator())
        self._axes.ticklabel_format(style="plain", useOffset=False)
        self._axes.grid(color="black", alpha=0.15, linewidth=0.5)
        areas = np.bincount(kinds.ravel(), minlength=len(_KINDS)) * grid.cell**2
        for (kind, (label, colour)), area in zip(_KINDS.items(), areas, strict=True):
            if area:
                words = label if kind in ("unknown", "wall") else f"{label} ({area:.1f} m²)"
                self._legend[words] = Patch(facecolor=colour, edgecolor="0.5")

    def draw_specks(self) -> None:
        """Ringed, since one is too small to see and each needs a look."""
        if not (trimmed := self._site.trimmed) or not trimmed.specks.any():
            return
        x, y = speck_places(self._site.grid, trimmed.specks).T
        ring = Line2D(x, y, linestyle="none", marker="o", markerfacecolor="none", color=_SPECK)
        words = f"trimmed: speck, which may be a table leg ({len(x)})"
        self._legend[words] = self._axes.add_line(ring)

    def draw_zones(self) -> None:
        site = self._site
        for number, zone in enumerate(site.scenario.zones):
            if zone.point:
                self._mark(*zone.point, "point zone", marker="D", markersize=4, color=_ZONE)
            else:
                style = {"edgecolor": _ZONE, "linestyle": "--"}
                self._outline(zone.corners, "zone", closed=zone.has_area, **style)
            if number < _MOST_NAMES:
                x, y = np.mean(zone.corners, axis=0)
                # A polygon may reach far past the building, or be hollow.
                if (known := zone_cells(zone, site.grid) & site.mapped_free).any():
                    spots = site.grid.centres(*np.nonzero(known))
                    x, y = spots[np.argmin(np.hypot(*(spots - spots.mean(axis=0)).T))]
                self._label(zone.name, x, y, _ZONE, centred=zone.has_area)
        for event in site.scenario.events:
            if event.obstacle:
                self._outline(event.obstacle, "an event's obstacle", edgecolor="0.2", hatch="////")

    def draw_robots(self, given_starts: Collection[str]) -> None:
        for number, robot in enumerate(self._site.scenario.robots):
            x, y, yaw = robot.start_pose
            given = robot.name in given_starts
            words = "start" if given else "start chosen by the seed"
            self._mark(x, y, words, marker="o", markerfacecolor="black" if given else "white")
            self._axes.add_patch(Circle((x, y), robot.radius, fill=False, zorder=3))
            self._axes.annotate(
                "",
                (x, y),
                (15 * np.cos(yaw), 15 * np.sin(yaw)),
                textcoords="offset points",
                arrowprops={"arrowstyle": "<-", "shrinkA": 0, "shrinkB": 3},
            )
            if robot.dock:
                self._mark(robot.dock[0], robot.dock[1], "dock", **_DOCK_STYLE)
            if number < _MOST_NAMES:
                self._label(robot.name, x, y, "black")
                if robot.dock and robot.dock[:2] != (x, y):
                    self._label(f"dock of {robot.name}", robot.dock[0], robot.dock[1], "black")

        for dock in self._site.scenario.docks:
            self._mark(dock.pose[0], dock.pose[1], "dock", **_DOCK_STYLE)
            self._label(f"dock {dock.name}", dock.pose[0], dock.pose[1], "black")

    def draw_gaps(self, cut_off: CutOff) -> None:
        gaps = dict.fromkeys(place.gap for place in cut_off.places if place.gap)
        for place in cut_off.places[:_MOST_NAMES]:
            self._keep_clear(self._axes.transData.transform((place.x, place.y)))
        for number, gap in enumerate(gaps):
            self._mark(gap.x, gap.y, "narrow gap", marker="x", color=_GAP, markeredgewidth=2)
            if number < _MOST_GAPS:
                words = f"{gap.width_m:.2f} m wide:\n{gap.short_by_m:.2f} too narrow"
                self._label(words, gap.x, gap.y, _GAP)

    def finish(self) -> Figure:
        scenario = self._site.scenario
        title = (
            f"{scenario.source.name}: {self._site.grid.area(self._site.coverable):.1f} m² "
            f"coverable by robots that keep their centres {self._site.clearance:g} m from walls"
        )
        self._axes.set_title(one_line(title), parse_math=False)
        wide = self._axes.bbox.width > self._axes.bbox.height
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncol": 3, "borderaxespad": 4}
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        place: dict[str, Any] = below if wide else beside
        self._axes.legend(self._legend.values(), self._legend.keys(), frameon=False, **place)
        return self._figure

    def _outline(self, corners: Any, words: str, closed: bool = True, **style: Any) -> None:
        self._axes.add_artist(Polygon(corners, closed=closed, fill=False, linewidth=1.3, **style))
        self._legend.setdefault(words, Patch(fill=False, **style))

    def _mark(self, x: float, y: float, words: str, **style: Any) -> None:
        style = {"color": "black", "linestyle": "none", "zorder": 4, **style}
        self._legend[words] = self._axes.add_line(Line2D([x], [y], **style))

    def _keep_clear(self, dot: Floats) -> None:
        self._labels.append(Bbox([dot - 10, dot + 10]))

    def _label(self, text: str, x: float, y: float, colour: str, centred: bool = False) -> None:
        if len(text) > _LONGEST_LABEL:
            text = text[: _LONGEST_LABEL - 1] + "…"
        label = self._axes.text(x, y, text, fontsize=9, parse_math=False)
        width, height = np.add(label.get_window_extent().size, 10)
        label.remove()
        anchor, dots = self._axes.transData.transform((x, y)), _DOTS_PER_INCH / 72
        choices = []
        for offset in [(0, 0)] * centred + _LABEL_OFFSETS:
            shift = np.array(offset) * dots + np.sign(offset) * (width / 2, height / 4)
            left, bottom = anchor + shift - (width / 2, height / 2)
            box = Bbox.from_bounds(left, bottom, width, height)
            off_axes = not all(self._axes.bbox.contains(*corner) for corner in box.corners())
            choices.append((box.count_overlaps(self._labels) + off_axes, shift / dots, box))
        _, shift, box = min(choices, key=lambda choice: choice[0])
        self._labels.append(box)
        self._keep_clear(anchor)
        self._axes.annotate(
            text,
            (x, y),
            tuple(shift),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=9,
            color=colour,
            parse_math=False,
            zorder=5,
            bbox={"boxstyle": "round,pad=0.2", "facecolor": "white", "alpha": 0.85, "linewidth": 0},
            arrowprops={"arrowstyle": "-", "color": colour, "linewidth": 0.6, "shrinkA": 0},
        )
