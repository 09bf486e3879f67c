"""What a map's greys say beyond free and occupied."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Ints, Mask
from epc_coverage.geometry.grid import Grid

# What the map saver writes for "unknown".
UNKNOWN_GREY = 205
# An editor, JPEG or resampling moves a grey this far. The threshold is the one that undoes it.
_DRIFT, _SAFE_FREE_THRESH = 11, 0.15
# Any smoothed map has a thin rim of such greys, which does no harm. They matter if patches wide
# enough to drive on add up to this area, or if noise makes them this share of the free cells.
_PATCH_WIDTH, _NOTABLE_M2, _NOTABLE_SHARE = 0.3, 0.5, 0.05


def near_unknown_warnings(name: str, grid: Grid, grey: Ints, free: Mask, negate: bool) -> list[str]:
    """For free cells whose grey is almost that of unexplored space."""
    unknown = 255 - UNKNOWN_GREY if negate else UNKNOWN_GREY
    doubtful = free & (grey >= unknown - _DRIFT) & (grey <= unknown + _DRIFT)
    if (area := grid.area(doubtful)) < _NOTABLE_M2:
        return []
    side = max(round(_PATCH_WIDTH / grid.cell), 3)
    patches = ndimage.grey_opening(doubtful, side)
    if grid.area(patches) < _NOTABLE_M2 and area < _NOTABLE_SHARE * grid.area(free):
        return []
    low, high = grey[doubtful].min(), grey[doubtful].max()
    greys = f"grey {low}" if low == high else f"greys {low} to {high}"
    return [
        f"{name}: {area:.2f} m² of {greys} is read as floor, but may be unexplored space (grey "
        f"{unknown}) that an editor, JPEG or resizing has changed. If so, set 'free_thresh: "
        f"{_SAFE_FREE_THRESH}' in the map's YAML, or paint it mid-grey. If it is floor, set "
        "'grey_is_free: true' in a scenario."
    ]


def unexplored_cells(grey: Ints, unknown: Mask, negate: bool) -> Mask:
    """The unknown cells less the faint walls, which are darker than most of them."""
    shade = 255 - grey if negate else grey
    usual = int(np.bincount(shade[unknown], minlength=1).argmax())
    return unknown & (shade >= max(usual - _DRIFT, 0))
