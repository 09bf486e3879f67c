"""The points that a tour is held to sweep, and what a miss of each weighs."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Ints, Mask
from epc_coverage.planning.tours.annealing import MOST_CHORDS, Coverage
from epc_coverage.planning.tours.moves import MOST_PIECES
from epc_coverage.planning.tours.raster import Brush
from epc_coverage.planning.tours.samples import (
    line_angle,
    sample_area,
    sample_brush,
    samples_in,
    widened,
)
from epc_coverage.planning.tours.tally import ESSENTIAL, SQUARE, Tally
from epc_coverage.planning.tours.views import shaded_brush
from epc_coverage.planning.tours.workspace import Workspace

# Metres that the follower may cut off a sharp corner.
_CUT = 0.04


def coverage_of(workspace: Workspace, wanted: Mask, leg: float) -> Coverage:
    """Nothing is swept yet. `leg` is the tour's longest, in cells."""
    brush, inner, cell = workspace.brush, workspace.inner, workspace.grid.cell
    angle = line_angle(workspace.building_angle, workspace.lane_angles)
    area_brush = sample_brush(wanted.shape, brush, workspace.radius / cell, angle)
    # A robot turns back at a lone place, and cuts that corner.
    spare = math.ceil(min(_CUT, workspace.radius / 3) / cell + 0.5)
    lone = ndimage.binary_dilation(workspace.lone(wanted), EIGHT_NEIGHBOURS, spare, inner)
    wanted = widened(wanted, inner)
    # The samples know nothing of shadows, so a tool that walls can shade is held to every centre.
    weight = np.where(lone, ESSENTIAL, wanted if workspace.is_shaded else wanted & ~inner)
    if workspace.is_shaded:
        brush, weight = shaded_brush(workspace, weight)
    elif cell > workspace.site.clearance and not workspace.is_directed:
        # On so coarse a map the rim is floor, and a tour would turn just as the tool got there.
        brush = brush._replace(reach=max(brush.reach - _CUT / cell, brush.reach / 2))
    return Coverage(
        _tally_of(weight, brush, leg),
        brush,
        _tally_of(
            samples_in(area_brush, (np.where(lone, ESSENTIAL, wanted) * inner).astype(np.uint8)),
            area_brush,
            leg,
        ),
        area_brush,
        float(workspace.stride**2),
        sample_area(area_brush),
    )


def _tally_of(weight: Ints | Mask, brush: Brush, leg: float) -> Tally:
    # Most chords are far from the rim, but nearly all sweep samples.
    gap_square = SQUARE if brush.density else 0
    is_empty = _per_square(weight, gap_square, brush.density) == 0
    gap = (ndimage.distance_transform_edt(is_empty) - math.sqrt(2)) * 2**gap_square
    leg *= math.hypot(*brush.placement[:2])
    entries = 2 * MOST_PIECES * MOST_CHORDS * (int(2 * (leg + brush.reach)) + 4)
    return Tally(
        np.ascontiguousarray(weight, np.uint8),
        np.zeros(weight.shape, np.int16),
        _per_square(weight, SQUARE, brush.density).astype(np.int32),
        gap.astype(np.float32),
        gap_square,
        np.zeros((entries, 7), np.int64),
        *np.empty((2, len(weight), 2)),
    )


def _per_square(weight: Ints | Mask, square: int, density: int) -> Floats:
    rows, cols = np.nonzero(weight)
    height, width = (len(weight) >> square) + 1, (weight.shape[1] >> square + density) + 1
    squares = (rows >> square) * width + (cols >> square + density)
    sums = np.bincount(squares, weight[rows, cols], height * width)
    return np.asarray(sums, float).reshape(height, width)
