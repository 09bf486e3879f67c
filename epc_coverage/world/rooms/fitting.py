"""An outline for each room's cells, which runs over furniture and stays off other rooms."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage

from epc_coverage.arrays import Ints
from epc_coverage.geometry.outlines import polygons_in
from epc_coverage.world.rooms.plan import Plan
from epc_coverage.world.rooms.raster import cells_in, each_label, shape_of
from epc_coverage.world.rooms.simplifying import simplified

# What a square metre inside the outline costs, in corners. So a corner is spent to gain a little
# of the room's floor, but two are not spent to go round a bed.
_OWN_COVERABLE, _OWN_FLOOR, _OTHER_ROOM = -6.0, -1.5, 12.0
# Unknown space may be outside the building.
_FURNITURE, _UNKNOWN = 0.2, 0.55
# In square metres.
_SLIVER = 1.0


def fit_outlines(plan: Plan, rooms: Ints) -> list[shapely.Polygon]:
    """In the plan's cells. They neither overlap nor have holes."""
    outlines: list[shapely.Polygon] = []
    taken = np.zeros(rooms.shape, bool)
    # Small rooms have the simplest shapes, so the larger ones adapt to them.
    for _, window, cells in sorted(each_label(rooms, 2), key=lambda room: room[2].sum()):
        own = cells & ~taken[window]
        if not own.any():
            continue
        costs = np.select(
            [own & plan.coverable[window], own, taken[window] | (rooms[window] > 0)],
            [_OWN_COVERABLE, _OWN_FLOOR, _OTHER_ROOM],
            np.where(plan.free[window] | plan.occupied[window], _FURNITURE, _UNKNOWN),
        )
        rough = polygons_in(shape_of(ndimage.binary_fill_holes(own)))[0]
        rough = shapely.Polygon(rough.exterior).simplify(1.5)
        corners = simplified(np.array(rough.exterior.coords[:-1], int), costs, plan.cell)
        outline = shapely.Polygon(corners + np.array([window[1].start, window[0].start]))
        for other in outlines:
            if outline.intersects(other):
                outline = outline - other
        for piece in _without_holes(outline):
            if piece.area * plan.cell**2 >= _SLIVER or not outlines:
                outlines.append(piece)
                taken[cells_in(piece, taken.shape)] = True
    return outlines


def _without_holes(shape: shapely.Geometry) -> list[shapely.Polygon]:
    """A hall with a room in the middle of it is cut in two, through that room."""
    pieces = []
    for part in polygons_in(shape):
        if not part.interiors:
            pieces.append(part)
            continue
        left, bottom, right, top = part.bounds
        middle = part.interiors[0].centroid.x
        for low, high in ((left, middle), (middle, right)):
            pieces += _without_holes(part & shapely.box(low, bottom, high, top))
    return pieces
