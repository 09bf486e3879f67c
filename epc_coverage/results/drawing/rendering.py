"""What self-contained pages share: strict, escaping templates, and figures as data URLs."""

from __future__ import annotations

import base64
import io
from typing import TYPE_CHECKING

import jinja2

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def templates_of(package: str) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(package, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def data_url(figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=170, metadata={"Software": None})
    return png_url(png.getvalue())


def png_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
