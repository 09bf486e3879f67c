"""A sheet that holds a floor plan in metres: pictures, walls, zones, marks and names."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from epc_coverage.errors import one_line
from epc_coverage.results.drawing.colours import Colour
from epc_coverage.results.drawing.portable_figure import PortableFigure
from epc_coverage.results.figures.sheet import PRINT_DPI, SMALL_PT, Sheet
from epc_coverage.results.page import pictures, scales
from epc_coverage.results.page.charts import number_ticks
from epc_coverage.results.page.contents import Report

# Where a name may stand from its place: to the right and up, each -1, 0 or 1.
Sides = tuple[tuple[int, int], ...]
AROUND: Sides = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))
CENTRED: Sides = ((0, 0), *AROUND)
_IN_CORNER: Sides = ((1, -1), (1, 1), (-1, -1), (-1, 1))
_LONGEST_NAME, _INCHES_PER_DIGIT, _INCHES_PER_TICK = 28, 0.07, 0.3
# Some viewers blur a picture that has few pixels.
_LEAST_PIXELS = 1000
_HATCHES = {
    pictures.OUT_OF_REACH: ("out of reach", scales.OUT_OF_REACH, "/" * 6),
    pictures.KEPT_OUT: ("kept out", scales.KEPT_OUT, "\\" * 6),
}


def _extent_of(picture: pictures.Picture) -> tuple[float, float, float, float]:
    """Left, right, bottom and top."""
    raster = picture.raster
    (left, bottom), (rows, cols) = raster.grid.origin, raster.shape
    pixel = raster.stride * raster.grid.cell
    return left, left + cols * pixel, bottom, bottom + rows * pixel


class FloorSheet(Sheet):
    """It shows what the page's plans do."""

    def __init__(self, report: Report, width_cm: float, dpi: float = PRINT_DPI) -> None:
        super().__init__(width_cm, dpi)
        self.report, self._plan = report, report.plan
        self._names: list[tuple[Annotation, Sides, float]] = []
        # No name may hide these.
        self._marks: list[Line2D] = []

    def draw_picture(self, picture: pictures.Picture, zorder: int = 0) -> None:
        times = math.ceil(_LEAST_PIXELS / max(picture.kinds.shape))
        self.axes.imshow(
            picture.rgba().repeat(times, axis=0).repeat(times, axis=1),
            origin="lower",
            extent=_extent_of(picture),
            aspect="auto",
            interpolation="none",
            zorder=zorder,
        )

    def add_swatch(self, words: str, colour: Colour) -> None:
        self.keys[words] = Patch(facecolor=colour, edgecolor="0.4")

    def mark(self, words: str | None, x: float, y: float, **style: Any) -> Line2D:
        """With `words`, the legend explains it."""
        style = {"markeredgecolor": "black", "markeredgewidth": 0.6, "markersize": 5, **style}
        (marker,) = self.axes.plot([x], [y], linestyle="none", zorder=5, clip_on=False, **style)
        self._marks.append(marker)
        if words:
            self.keys.setdefault(words, marker)
        return marker

    def name(self, text: str, x: float, y: float, sides: Sides, gap: float = 4.5) -> None:
        """On the first side where it hides nothing; left out if there is none."""
        self._names.append((self.label(text, x, y), sides, gap))

    def label(self, text: str, x: float, y: float) -> Annotation:
        """A user's words, which stay as typed."""
        return self.axes.annotate(
            text,
            (x, y),
            (0, 0),
            textcoords="offset points",
            fontsize=SMALL_PT,
            parse_math=False,
            annotation_clip=False,
            zorder=6,
            bbox={
                "boxstyle": "round,pad=0.15",
                "facecolor": "white",
                "alpha": 0.85,
                "linewidth": 0,
            },
        )

    def metres(self, place: tuple[float, float]) -> tuple[float, float]:
        """Of a place on the page's plan."""
        (left, bottom), (width, height) = self._plan.origin, self._plan.size
        return left + width * place[0] / 100, bottom + height * place[1] / 100

    def finish_plan(self, tallest: float = 1.0, headroom: float = 0.0) -> PortableFigure:
        self._draw_walls()
        self._draw_zones()
        (left, bottom), (width, height) = self._plan.origin, self._plan.size
        self.axes.set(xlabel="x (m)", ylabel="y (m)")
        self.axes.set(xlim=(left, left + width), ylim=(bottom, bottom + height))
        self._set_ticks(*self.axes_size(height / width, tallest))
        figure = self.finish(height / width, tallest, headroom)
        # It is so already, and this keeps it so if the caller zooms in.
        self.axes.set_aspect("equal")
        self._place_names()
        return figure

    def _draw_walls(self) -> None:
        self.draw_picture(walls := self._plan.walls, zorder=1)
        for kind, (words, colour, hatch) in _HATCHES.items():
            if (walls.kinds == kind).any():
                self.keys[words] = Patch(facecolor="white", edgecolor=colour, hatch=hatch)

    def _draw_zones(self) -> None:
        for zone, shown in zip(self.report.site.scenario.zones, self._plan.zones(), strict=True):
            if zone.point:
                self.mark("point zone", *zone.point, marker="D", markersize=3, color="white")
            else:
                x, y = np.transpose([*zone.corners, *zone.corners[: int(zone.has_area)]])
                # The white between the dashes shows on a dark field.
                style: dict[str, Any] = {"color": "black", "gapcolor": "white", "linewidth": 0.6}
                (self.keys["zone"],) = self.axes.plot(x, y, dashes=(5, 3), zorder=2, **style)
            if shown["name"]:
                self.name(shortened(zone.name), *self.metres(shown["corner"]), _IN_CORNER, gap=3.5)

    def _set_ticks(self, *inches: float) -> None:
        spans = zip(
            (self.axes.xaxis, self.axes.yaxis),
            self._plan.origin,
            self._plan.size,
            inches,
            strict=True,
        )
        for axis, low, span, length in spans:
            digits = max(len(f"{end:.0f}") for end in (low, low + span))
            room = _INCHES_PER_TICK + _INCHES_PER_DIGIT * (digits if axis is self.axes.xaxis else 1)
            ticks = number_ticks(low, low + span, max(round(length / room), 1))
            # On a corridor's short side, two labels would run into each other.
            ticks = ticks[:1] if length < room / 2 else ticks
            axis.set_ticks(ticks, [f"{tick:.10g}".replace("-", "−") for tick in ticks])

    def _place_names(self) -> None:
        taken: list[Bbox] = []
        marks = [marker.get_window_extent() for marker in self._marks]
        # A name that is too large for a narrow plan may reach above it or to its right.
        rooms = self.axes.bbox, Bbox([self.axes.bbox.min, self.figure.bbox.max])
        for label, sides, gap in self._names:
            for room, side in itertools.product(rooms, sides):
                put_beside(label, side, gap)
                box = label.get_window_extent()
                is_inside = all(room.contains(x, y) for x, y in box.corners())
                if is_inside and not box.count_overlaps([*taken, *marks]):
                    taken.append(box.padded(self.figure.dpi / 72))
                    break
            else:
                label.remove()


def put_beside(label: Annotation, side: tuple[int, int], gap: float) -> None:
    """`gap` is in points."""
    right, up = side
    label.set(ha=("right", "center", "left")[right + 1], va=("top", "center", "bottom")[up + 1])
    label.xyann = gap * right, gap * up


def shortened(name: str) -> str:
    return one_line(name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…")
