"""The colours of the page's maps. Each scale runs one way in lightness, so it needs no hue."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps

from epc_coverage.results.drawing.colours import Colour, from_hex

WALL, OUTSIDE, UNOWNED = from_hex("2b3038"), from_hex("ffffff"), from_hex("eceef1")
# These two are hatched, each its own way.
OUT_OF_REACH, KEPT_OUT = from_hex("9aa1ab"), from_hex("b5577f")
OVERDUE = from_hex("8c1d04")
_SHADES = 64


def _scale(name: str, first: float, last: float) -> list[Colour]:
    return [(r, g, b) for r, g, b, _ in colormaps[name](np.linspace(first, last, _SHADES)).tolist()]


LEVELS, ERRORS = _scale("viridis", 0.1, 1), _scale("YlOrBr", 0.03, 1)
DEADLINE_USED = _scale("Blues", 0.12, 0.62)
