"""Notices when the white space round a building has been taken for the floor."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Mask
from epc_coverage.world.site import Site

# Of the image's edge. Less is a doorway or a corridor that the image cuts off.
NOTABLE_EDGE_SHARE = 0.1
# In metres. Buildings are looked for on coarse cells, and with doors up to each of these widths.
_COARSE_CELL = 0.2
_DOOR_WIDTHS = (1.0, 2.0, 4.0)
# A building has this much room inside, and at most this share of its outline is open.
_LEAST_INDOORS_M2, _MOST_OPEN = 6.0, 0.15
# Buildings have this share of the map's walls. With less, they are booths in a hall.
_LEAST_WALLS = 0.5


class _Buildings(NamedTuple):
    """Map-sized masks."""

    indoors: Mask
    outdoors: Mask
    # The cells indoors that border on the outdoors.
    doors: Mask


def edge_share(site: Site, floor: Mask) -> float:
    """The share of the image's edge along which robots can drive."""
    depth = int(site.scenario.clearance / site.grid.cell) + 2
    sides = floor, floor[::-1], floor.T, floor.T[::-1]
    return float(np.concatenate([side[:depth].any(axis=0) for side in sides]).mean())


def outdoors_warnings(site: Site) -> list[str]:
    """A floor may well fill its image, so this warns only if there is a building to name."""
    if edge_share(site, site.floor) < NOTABLE_EDGE_SHARE or not (found := _find_buildings(site)):
        return []
    outside = site.floor & found.outdoors
    pieces, _ = ndimage.label(site.wall_distance >= site.scenario.clearance, EIGHT_NEIGHBOURS)
    inside = pieces[found.indoors & (pieces > 0)]
    if edge_share(site, outside) < NOTABLE_EDGE_SHARE or not inside.size:
        return []
    piece = pieces == np.bincount(inside).argmax()
    start = f"'start: {_roomiest(site, piece & found.indoors)}'"
    cure = f"To cover the building, start the robots inside it, as with {start} in a scenario"
    if (doors := piece & found.doors).any():
        # Whole doors, since the part that a robot fits in does not reach their posts.
        labels, _ = ndimage.label(found.doors, EIGHT_NEIGHBOURS)
        sizes = np.bincount(labels[doors])
        count, widest = int(np.count_nonzero(sizes)), labels == sizes.argmax()
        others = f" and {count - 1} more" * (count > 1)
        cure += (
            f", and close the opening near {_between_ends(site, widest)}{others} with a keep-out "
            "'line' or a wall in the image"
        )
    return [
        "The floor runs along the edge of the image, so the white space round the building seems "
        f"to be taken for floor. {cure}. Or paint the outside grey or black. If it is floor, draw "
        "a wall along the image's edge."
    ]


def _roomiest(site: Site, cells: Mask) -> str:
    x, y = site.grid.centres_of(np.array([np.argmax(site.wall_distance * cells)]))[0]
    return f"[{x:.2f}, {y:.2f}]"


def _between_ends(site: Site, arc: Mask) -> str:
    """The outdoors bulges in through a door, from one of its posts to the other."""
    points = site.grid.centres(*np.nonzero(arc))
    one = points[np.hypot(*(points - points.mean(axis=0)).T).argmax()]
    x, y = (one + points[np.hypot(*(points - one).T).argmax()]) / 2
    return f"[{x:.2f}, {y:.2f}]"


def _find_buildings(site: Site) -> _Buildings | None:
    stride, (height, width) = max(round(_COARSE_CELL / site.grid.cell), 1), site.grid.shape
    fine = np.pad(site.mapped_free, ((0, -height % stride), (0, -width % stride)), "edge")
    free = np.asarray(fine.reshape(fine.shape[0] // stride, stride, -1, stride).all(axis=(1, 3)))
    cell = stride * site.grid.cell
    # Open ground beyond the image, so that even a thin margin leads round the building.
    border = int(max(_DOOR_WIDTHS) / 2 / cell) + 2
    free = np.pad(free, border, constant_values=True)
    if free.all():
        return None
    in_image = np.pad(np.ones(np.subtract(free.shape, 2 * border), bool), border)
    tries = [_behind_doors(free, in_image, door / cell, cell) for door in _DOOR_WIDTHS]
    most = max(each.indoors.sum() for each in tries)
    # Narrow doors are placed best. Wider ones count only if they close off clearly more.
    coarse = next(each for each in tries if each.indoors.sum() >= 0.8 * most)
    solids, _ = ndimage.label(~coarse.outdoors)
    built = np.isin(solids, solids[coarse.indoors])
    faces = ~free & ndimage.binary_dilation(free & in_image)
    if not most or built[faces].mean() < _LEAST_WALLS:
        return None
    rows, cols = (np.arange(count) // stride + border for count in (height, width))
    return _Buildings(*(mask[np.ix_(rows, cols)] for mask in coarse))


def _behind_doors(free: Mask, in_image: Mask, door: float, cell: float) -> _Buildings:
    """Outdoors is all that a disc `door` cells wide can sweep, coming from beyond the image."""
    fits = ndimage.distance_transform_edt(free) > door / 2
    centres, _ = ndimage.label(fits, EIGHT_NEIGHBOURS)
    swept = ndimage.distance_transform_edt(centres != centres[0, 0]) <= door / 2
    outdoors = (free & swept) | ~in_image
    spaces, count = ndimage.label(free & ~outdoors)
    doors = (spaces > 0) & ndimage.binary_dilation(outdoors)
    area, openings, roomy = (
        np.bincount(spaces[cells], minlength=count + 1) for cells in (spaces > 0, doors, fits)
    )
    # A room is wider than its door, which an aisle between shelves is not.
    is_room = (roomy > 0) & (area * cell**2 >= _LEAST_INDOORS_M2)
    is_room &= openings <= _MOST_OPEN * 4 * np.sqrt(area)
    is_room[0] = False
    return _Buildings(is_room[spaces], outdoors, doors & is_room[spaces])
