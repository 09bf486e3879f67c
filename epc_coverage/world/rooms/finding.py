"""The steps from a map to the outlines of its rooms."""

from __future__ import annotations

import math

import shapely

from epc_coverage.geometry.outlines import corners_of
from epc_coverage.geometry.polygon import Polygon
from epc_coverage.world.rooms.corridors import cut_corridors
from epc_coverage.world.rooms.doorways import doorways
from epc_coverage.world.rooms.fitting import fit_outlines
from epc_coverage.world.rooms.furniture import without_furniture
from epc_coverage.world.rooms.plan import upright_plan
from epc_coverage.world.rooms.selection import real_rooms
from epc_coverage.world.rooms.watershed import split_at_necks
from epc_coverage.world.site import Site

# A room is in a row if it begins less far below it than this, in metres and in its own heights.
_ROW_METRES, _ROW_HEIGHTS = 3.0, 2 / 3


def find_rooms(site: Site) -> list[Polygon]:
    """An outline per room, in metres in the map's frame, in reading order from the top left.

    The outlines have no holes and do not overlap. Keep-outs make no walls.
    """
    plan = upright_plan(site)
    space = without_furniture(plan)
    regions = split_at_necks(space & ~doorways(plan, space), plan.cell)
    rooms = cut_corridors(real_rooms(plan, space, regions), plan.cell)
    outlines = [shapely.transform(outline, plan.to_map) for outline in fit_outlines(plan, rooms)]
    return [corners_of(outline) for outline in _in_reading_order(outlines)]


def _in_reading_order(outlines: list[shapely.Polygon]) -> list[shapely.Polygon]:
    placed, row_top = [], math.inf
    for outline in sorted(outlines, key=lambda outline: -outline.bounds[3]):
        left, bottom, _, top = outline.bounds
        if top < row_top - min(_ROW_METRES, _ROW_HEIGHTS * (top - bottom)):
            row_top = top
        placed.append(((-row_top, left), outline))
    return [outline for _, outline in sorted(placed, key=lambda pair: pair[0])]
