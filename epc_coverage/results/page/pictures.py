"""The page's still pictures of the floor. They need no script."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.results.drawing.colours import Colour, robot_colour
from epc_coverage.results.drawing.raster import Raster
from epc_coverage.results.drawing.rendering import png_url
from epc_coverage.results.page import scales
from epc_coverage.world.site import Site

MOST_VALUES = 400_000
# A wall is drawn this share of the picture's longer side thick, and hatched twice as widely.
_WALL_SHARE = 1 / 200
_CLEAR, _OUTSIDE, OUT_OF_REACH, KEPT_OUT, _WALL = range(5)


class Picture:
    """Per pixel of a raster a kind: 0 is clear, and the palette begins at 1."""

    def __init__(self, raster: Raster, kinds: Ints, palette: Sequence[Colour]) -> None:
        self.raster, self.kinds = raster, kinds.astype(np.uint8)
        self._palette = np.round(255 * np.array([scales.OUTSIDE, *palette])).astype(np.uint8)
        # In percent of the plan's, which it may overhang.
        self.width, self.height = overhang(raster)

    @cached_property
    def url(self) -> str:
        image, png = Image.fromarray(self.kinds[::-1]), io.BytesIO()
        image.putpalette(self._palette.tobytes())
        image.save(png, format="png", transparency=_CLEAR)
        return png_url(png.getvalue())

    def rgba(self) -> NDArray[np.uint8]:
        """Row 0 is the bottom."""
        opacity = 255 * (np.arange(len(self._palette)) != _CLEAR)
        return np.asarray(np.column_stack([self._palette, opacity]).astype(np.uint8)[self.kinds])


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
        [_WALL, _CLEAR, OUT_OF_REACH, KEPT_OUT],
        _OUTSIDE,
    )
    palette = scales.OUTSIDE, scales.OUT_OF_REACH, scales.KEPT_OUT, scales.WALL
    return Picture(raster, kinds, palette)


def regions_picture(site: Site, owners: Ints) -> Picture:
    raster = Raster(site, MOST_VALUES)
    shown = raster.greatest(owners)
    colours = [robot_colour(number) for number in range(len(site.scenario.robots))]
    kinds = np.where(borders(shown), 1, shown.astype(int) + 2)
    return Picture(raster, kinds, [scales.WALL, scales.UNOWNED, *colours])


def borders(owners: Ints) -> Mask:
    """The pixels in which the lines between regions are drawn."""
    size, is_owned = 2 + max(owners.shape) // 400, owners > 0
    lowest = ndimage.minimum_filter(np.where(is_owned, owners, owners.max()), size)
    return np.asarray(is_owned & (lowest < ndimage.maximum_filter(owners, size)))


def errors_picture(site: Site, errors: Floats, darkest: float) -> Picture:
    """A pixel shows the worst of its cells."""
    raster, top = Raster(site, MOST_VALUES), len(scales.ERRORS) - 1
    shades = np.zeros(site.grid.shape, np.uint8)
    counts = site.demand.importance > 0
    shades.ravel()[site.cells] = counts * (1 + np.round(top * (errors / darkest).clip(0, 1)))
    return Picture(raster, raster.greatest(shades) + 1, [scales.UNOWNED, *scales.ERRORS])


def deadlines(site: Site) -> Floats:
    """Per coverable cell; infinite where it has none, or does not count."""
    return np.asarray(np.where(site.demand.importance > 0, site.demand.every, np.inf))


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
