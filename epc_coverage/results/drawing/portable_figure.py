"""A Matplotlib figure whose files carry their fonts, without a change to global settings."""

from __future__ import annotations

import base64
import io
from collections import defaultdict
from typing import Any

import matplotlib
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.text import Text

_NOTEBOOK_DPI = 150


class PortableFigure(Figure):
    """Its text stays text in PDF and SVG, and a notebook shows it without a backend."""

    def savefig(self, fname: Any, *args: Any, **options: Any) -> None:
        from matplotlib.backends.backend_pdf import PdfPages

        # Publishers refuse the default, Type 3 fonts. The salt makes an SVG's ids repeatable.
        settings: dict[Any, Any] = {
            "ps.fonttype": 42,
            "svg.fonttype": "none",
            "svg.hashsalt": "epc",
        }
        # That one writes its fonts when it is closed, and so by the caller's setting.
        if not isinstance(fname, PdfPages):
            settings["pdf.fonttype"] = 42
        with matplotlib.rc_context(settings):
            super().savefig(fname, *args, **options)

    def draw(self, renderer: RendererBase) -> None:
        super().draw(renderer)
        # Only the renderer of SVG has a writer, and it names fonts without embedding them.
        if writer := getattr(renderer, "writer", None):
            writer.element("style", type="text/css", text=self._font_faces())

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png", dpi=min(self.dpi, _NOTEBOOK_DPI))
        return png.getvalue()

    def _font_faces(self) -> str:
        used: defaultdict[tuple[str, Any, str], str] = defaultdict(str)
        for text in self.findobj(Text):
            if text.get_text():
                path = findfont(text.get_fontproperties())
                used[path, text.get_fontweight(), text.get_fontstyle()] += text.get_text()
        return "".join(
            f"@font-face {{font-family: {get_font(path).family_name!r}; font-weight: {weight}; "
            f"font-style: {style}; src: url(data:font/ttf;base64,{_subset(path, characters)})}}"
            for (path, weight, style), characters in used.items()
        )


def _subset(path: str, characters: str) -> str:
    """A font with only those characters, in base 64."""
    from fontTools import subset

    options = subset.Options(font_number=0, hinting=False)
    # FontForge's time stamp, of which fontTools would otherwise log a warning.
    options.drop_tables += ["FFTM"]
    subsetter, file = subset.Subsetter(options), io.BytesIO()
    subsetter.populate(text=characters)
    with subset.load_font(str(path), options) as font:
        subsetter.subset(font)
        font.save(file)
    return base64.b64encode(file.getvalue()).decode()
