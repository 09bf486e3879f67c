"""The layers of the console's map, as pictures with their place in metres."""

from __future__ import annotations

from typing import Any

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.results.drawing.colours import from_hex
from epc_coverage.results.drawing.raster import Raster
from epc_coverage.results.page import scales
from epc_coverage.results.page.pictures import (
    Picture,
    region_middles,
    regions_picture,
    walls_picture,
)
from epc_coverage.world.site import Site

_MOST_PIXELS, _SHADES = 120_000, 8
# Light, so that robots and plans stand out. The page's legend has the same.
_FADED, _FRESH, _DIRTY = from_hex("fbf8f0"), from_hex("4fb3a0"), from_hex("8a5a00")
_LEVELS = [(r, g, b) for r, g, b in np.linspace(_FADED, _FRESH, _SHADES).tolist()]
_PALETTE = scales.UNOWNED, from_hex("dc6a58"), _DIRTY, *_LEVELS
_CLEAR, _NOT_WANTED, _OVERDUE, _MARKED, _FIRST_LEVEL = range(5)
# Of the picture's longer side.
_STRIPE_SHARE = 1 / 80


def floor_layer(site: Site) -> dict[str, Any]:
    """Walls, keep-outs and what is out of reach. It is clear where the floor is covered."""
    return _placed(walls_picture(site), Raster(site))


def regions_layer(site: Site, owners: Ints) -> dict[str, Any]:
    labels = {name: np.round(at, 2).tolist() for name, at in region_middles(site, owners).items()}
    return _placed(regions_picture(site, owners), Raster(site)) | {"labels": labels}


def coverage_layer(site: Site, levels: Floats, used: Floats, dirty: Mask) -> dict[str, Any]:
    """Floor fades with its level, or sooner as its deadline is `used`, and is then striped."""
    raster = site.derived(Raster, _MOST_PIXELS)
    cells, (rows, cols) = raster.cell_index, np.indices(raster.shape, sparse=True)
    freshness = np.minimum(levels[cells] / site.demand.target[cells], 1 - used[cells])
    shades = (freshness * _SHADES).clip(0, _SHADES - 1).astype(int)
    period = max(round(_STRIPE_SHARE * max(raster.shape)), 4)
    kinds = np.select(
        [
            cells < 0,
            site.demand.importance[cells] == 0,
            dirty[cells] & ((rows + cols) % 2 == 0),
            (used[cells] > 1) & ((rows + cols) % period < period / 4),
        ],
        [_CLEAR, _NOT_WANTED, _MARKED, _OVERDUE],
        _FIRST_LEVEL + shades,
    )
    return _placed(Picture(raster, kinds, _PALETTE), raster)


def _placed(picture: Picture, raster: Raster) -> dict[str, Any]:
    (left, bottom), (width, height) = raster.grid.origin, raster.size_m
    right, top = left + width * picture.width / 100, bottom + height * picture.height / 100
    return {"url": picture.url, "box": [left, bottom, right, top]}
