"""Which regions are rooms, which are nooks of a room, and which are neither."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Ints, Mask
from epc_coverage.world.rooms.plan import Plan
from epc_coverage.world.rooms.raster import each_label, grown, touching
from epc_coverage.world.rooms.watershed import NARROWEST_ROOM

# In square metres. Space that is mostly bounded by unknown cells was only glimpsed through a door.
_SMALLEST_ROOM, _SMALLEST_GLIMPSED = 2.0, 6.0
# Space behind a desk is both small, in square metres, and narrow, in metres.
_SMALL, _NARROW = 4.0, 1.25
# In metres. A narrower gap is a flaw in the outline of a bed or a cupboard.
_NARROWEST_DOOR = 0.25
# A room that has no way in must have more clear floor across than any bed or table.
_CLEAR_IF_SEALED = 2.2


def real_rooms(plan: Plan, space: Mask, regions: Ints) -> Ints:
    """A label per room. Nooks and doorways join a room, and whatever else is no room becomes 0."""
    regions = np.where(space, grown(regions, 2), 0)
    passable = ndimage.minimum_filter(space, max(round(_NARROWEST_DOOR / plan.cell), 1))
    parts, _ = ndimage.label(passable)
    reached = passable & np.isin(parts, parts[plan.coverable])
    is_room, is_nook = np.zeros((2, regions.max() + 1), bool)
    for label, window, cells in each_label(regions, border=3):
        if not (cells & reached[window]).any():
            is_inside = plan.in_image[window][ndimage.binary_dilation(cells)].all()
            clear = _width(cells & plan.free[window], plan.cell)
            is_room[label] = is_inside and clear >= _CLEAR_IF_SEALED
            continue
        rim = ndimage.binary_dilation(cells, iterations=2) & ~space[window]
        is_walled = 2 * np.count_nonzero(rim & plan.occupied[window]) >= np.count_nonzero(rim)
        least = _SMALLEST_ROOM if is_walled else _SMALLEST_GLIMPSED
        area = np.count_nonzero(cells & plan.free[window]) * plan.cell**2
        narrowest = _NARROW if area < _SMALL else NARROWEST_ROOM
        is_entered = (cells & plan.coverable[window]).any()
        # Where no robot gets in, the legs that were cleared away may be those of a table overhead.
        clear = _width(cells if is_entered else cells & plan.free[window], plan.cell)
        is_room[label] = area >= least and clear >= narrowest
        is_nook[label] = is_entered and not is_room[label]
    if not is_room.any():
        return np.where(is_nook[regions], regions, 0)
    if is_room.sum() > 1:
        is_room[_outdoors(plan, regions)] = False
    return np.asarray(_owners(regions, is_room, is_nook)[regions])


def _width(cells: Mask, cell: float) -> float:
    """The diameter in metres of the largest circle that fits."""
    return float(2 * cell * ndimage.distance_transform_edt(cells).max())


def _outdoors(plan: Plan, regions: Ints) -> int:
    """The region that lines the whole edge of the image, as a floor plan's margin does, or 0."""
    edge = regions[plan.in_image & ~ndimage.minimum_filter(plan.in_image, 3)]
    counts = np.bincount(edge, minlength=1)
    return int(counts.argmax()) if counts.max() > 0.9 * edge.size else 0


def _owners(regions: Ints, is_room: Mask, is_nook: Mask) -> Ints:
    """Per region, its room. A nook joins the room to which it is most open."""
    owners = np.where(is_room, np.arange(is_room.size), 0)
    borders = regions.ravel()[np.column_stack(touching(regions))]
    nooks, neighbours = np.vstack([borders, borders[:, ::-1]]).T
    while (joins := is_nook[nooks] & (owners[nooks] == 0) & (owners[neighbours] > 0)).any():
        pairs = np.column_stack([nooks[joins], owners[neighbours[joins]]])
        pairs, lengths = np.unique(pairs, axis=0, return_counts=True)
        nook, room = pairs[lengths.argmax()]
        owners[nook] = room
    return owners
