"""The page's still pictures of the floor. They need no script."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints
from epc_coverage.results.drawing.colours import Colour, robot_colour
from epc_coverage.results.drawing.raster import Raster
from epc_coverage.results.drawing.rendering import png_url
from epc_coverage.results.page import scales
from epc_coverage.world.site import Site

_MOST_VALUES = 400_000
# A wall is drawn this share of the picture's longer side thick, and hatched twice as widely.
_WALL_SHARE = 1 / 200
_CLEAR, _OUTSIDE, _OUT_OF_REACH, _KEPT_OUT, _WALL = range(5)


class Picture(NamedTuple):
    """Its size is in percent of the plan's, which it may overhang."""

    url: str
    width: float
    height: float


def walls_picture(site: Site) -> Picture:
    """Clear where the floor is coverable, to lie over the others."""
    raster = Raster(site)
    thickness = max(round(_WALL_SHARE * max(raster.shape)), 1)
    free, solid = raster.greatest(site.mapped_free), raster.greatest(~site.mapped_free)
    rows, cols = np.indices(raster.shape)
    period = max(2 * thickness, 3)
    rising, falling = ((rows + way * cols) % period < period / 2 for way in (-1, 1))
    kinds = np.select(
        [
            solid & ndimage.maximum_filter(free, 2 * thickness + 1),
            raster.greatest(site.coverable),
            raster.greatest(site.free) & rising,
            raster.greatest(site.mapped_free & ~site.free) & falling,
        ],
        [_WALL, _CLEAR, _OUT_OF_REACH, _KEPT_OUT],
        _OUTSIDE,
    )
    palette = scales.OUTSIDE, scales.OUT_OF_REACH, scales.KEPT_OUT, scales.WALL
    return palette_picture(raster, kinds, palette)


def regions_picture(site: Site, owners: Ints) -> Picture:
    raster = Raster(site, _MOST_VALUES)
    shown = raster.greatest(owners)
    around = ndimage.maximum_filter(shown, 2 + max(raster.shape) // 400)
    colours = [robot_colour(number) for number in range(len(site.scenario.robots))]
    kinds = np.where((shown > 0) & (around > shown), 1, shown.astype(int) + 2)
    return palette_picture(raster, kinds, [scales.WALL, scales.UNOWNED, *colours])


def errors_picture(site: Site, errors: Floats, darkest: float) -> Picture:
    """A pixel shows the worst of its cells."""
    raster, top = Raster(site, _MOST_VALUES), len(scales.ERRORS) - 1
    shades = np.zeros(site.grid.shape, np.uint8)
    counts = site.demand.importance > 0
    shades.ravel()[site.cells] = counts * (1 + np.round(top * (errors / darkest).clip(0, 1)))
    return palette_picture(raster, raster.greatest(shades) + 1, [scales.UNOWNED, *scales.ERRORS])


def region_middles(site: Site, owners: Ints) -> dict[str, tuple[float, float]]:
    """Per robot that has a region, the point deepest inside it."""
    raster, names, middles = Raster(site), site.scenario.names, {}
    shown, pixel = raster.greatest(owners), raster.stride * site.grid.cell
    for place, box in enumerate(ndimage.find_objects(shown, len(names)), 1):
        if box:
            depth = ndimage.distance_transform_edt(np.pad(shown[box] == place, 1))
            row, col = divmod(int(np.argmax(depth)), depth.shape[1])
            left, bottom = raster.grid.origin
            middles[names[place - 1]] = (
                left + (box[1].start + col - 0.5) * pixel,
                bottom + (box[0].start + row - 0.5) * pixel,
            )
    return middles


def overhang(raster: Raster) -> tuple[float, float]:
    """The width and height of its pixels, in percent of the plan's."""
    height, width = (
        100 * math.ceil(cells / raster.stride) * raster.stride / cells
        for cells in raster.grid.shape
    )
    return round(width, 3), round(height, 3)


def palette_picture(raster: Raster, kinds: Ints, palette: Sequence[Colour]) -> Picture:
    """Kind 0 is clear, and the palette begins at 1."""
    image, png = Image.fromarray(kinds[::-1].astype(np.uint8)), io.BytesIO()
    image.putpalette(
        [round(255 * part) for colour in (scales.OUTSIDE, *palette) for part in colour]
    )
    image.save(png, format="png", transparency=_CLEAR)
    return Picture(png_url(png.getvalue()), *overhang(raster))
