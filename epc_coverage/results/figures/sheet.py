"""One plot with its colour scale and legend, laid out to an exact width."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.legend import Legend

from epc_coverage.results.drawing.colours import Colour
from epc_coverage.results.drawing.portable_figure import PortableFigure

CM_PER_INCH, PRINT_DPI = 2.54, 300
TEXT_PT, SMALL_PT = 8, 7
_STYLE = {
    "font.size": TEXT_PT,
    "legend.fontsize": SMALL_PT,
    "xtick.labelsize": SMALL_PT,
    "ytick.labelsize": SMALL_PT,
    "axes.linewidth": 0.6,
    "axes.labelpad": 2,
    "lines.linewidth": 1.2,
    "patch.linewidth": 0.5,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
}
# The user's choice of typeface stays, since ours lacks many scripts.
_TYPEFACE = "font.family", "font.serif", "font.sans-serif", "font.monospace"
# In inches: the margins, the space under the axes, and a colour scale with its words.
_EDGE, _TOP, _UNDER_AXES, _BAR, _UNDER_BAR, _WIDEST_BAR = 0.03, 0.07, 0.34, 0.08, 0.33, 3.0
_MOST_COLUMNS = 6


def paper_style() -> contextlib.AbstractContextManager[None]:
    """A sheet is made and finished within this."""
    settings: Any = matplotlib.rcParams
    return matplotlib.style.context(["default", _STYLE, {key: settings[key] for key in _TYPEFACE}])


class Scale(NamedTuple):
    """A colour scale from 0 to `top`."""

    shades: Sequence[Colour]
    top: float
    label: str
    # Whether the last shade also stands for more.
    is_open: bool = False


class Sheet:
    """Draw on `axes`, fill `keys` and `scale`, then call `finish`.

    Matplotlib's own layouts take the height as given, which leaves white bands round a map.
    """

    def __init__(self, width_cm: float, dpi: float = PRINT_DPI) -> None:
        self.width = width_cm / CM_PER_INCH
        self.figure = PortableFigure(figsize=(self.width, self.width), dpi=dpi)
        # Its methods have no annotations.
        self.canvas: Any = FigureCanvasAgg(self.figure)
        self.axes = self.figure.add_axes((0.2, 0.2, 0.6, 0.6))
        # The legend, by its words.
        self.keys: dict[str, Artist] = {}
        self.scale: Scale | None = None

    def axes_size(self, aspect: float, tallest: float) -> tuple[float, float]:
        """In inches, with the present ticks. Both arguments are heights per width."""
        left, right = self._margins()
        width = min(self.width - left - right, tallest * self.width / aspect)
        return width, width * aspect

    def finish(self, aspect: float, tallest: float = 1.0, headroom: float = 0.0) -> PortableFigure:
        """`headroom` is in inches above the axes."""
        (left, right), (width, height) = self._margins(), self.axes_size(aspect, tallest)
        left += (self.width - left - right - width) / 2
        legend = self._legend()
        bar_at = _EDGE + (self._inches(legend)[1] + _EDGE if legend else 0) + _UNDER_BAR
        axes_at = bar_at + (_BAR + _EDGE if self.scale else -_UNDER_BAR) + _UNDER_AXES
        # The label of a low axis reaches beyond it.
        overhang = max(self._inches(self.axes.yaxis.label)[1] - height, 0) / 2
        total = axes_at + height + overhang + _TOP + headroom
        self.figure.set_size_inches(self.width, total)
        self.axes.set_position(
            (left / self.width, axes_at / total, width / self.width, height / total)
        )
        if legend:
            legend.set_bbox_to_anchor((0.5, _EDGE / total))
        if self.scale:
            share = min(0.8, _WIDEST_BAR / self.width)
            self._draw_scale(self.scale, ((1 - share) / 2, bar_at / total, share, _BAR / total))
        return self.figure

    def _margins(self) -> tuple[float, float]:
        axes, dpi = self.axes, self.figure.dpi
        words = axes.yaxis.get_tightbbox(self.canvas.get_renderer())
        assert words is not None
        widest = max((self._inches(label)[0] for label in axes.get_xticklabels()), default=0)
        return (axes.bbox.x0 - words.x0) / dpi + _EDGE, widest / 2 + _EDGE

    def _inches(self, artist: Artist) -> tuple[float, float]:
        box = artist.get_window_extent()
        return box.width / self.figure.dpi, box.height / self.figure.dpi

    def _legend(self) -> Legend | None:
        """In as few rows as fit."""
        for columns in range(min(len(self.keys), _MOST_COLUMNS), 0, -1):
            legend = self.figure.legend(
                list(self.keys.values()),
                list(self.keys),
                loc="lower center",
                ncol=columns,
                frameon=False,
                borderpad=0,
                borderaxespad=0,
                columnspacing=1.2,
                handlelength=1.8,
                handletextpad=0.5,
                labelspacing=0.35,
            )
            for text in legend.get_texts():
                text.set_parse_math(False)
            if columns == 1 or self._inches(legend)[0] <= self.width - 2 * _EDGE:
                return legend
            legend.remove()
        return None

    def _draw_scale(self, scale: Scale, box: tuple[float, float, float, float]) -> None:
        self.figure.colorbar(
            ScalarMappable(Normalize(0, scale.top), ListedColormap(list(scale.shades))),
            cax=self.figure.add_axes(box),
            orientation="horizontal",
            label=scale.label,
            extend="max" if scale.is_open else "neither",
        )
