"""Finding the rooms of a map."""

from __future__ import annotations

from epc_coverage.geometry.polygon import Polygon
from epc_coverage.world.site import Site


def find_rooms(site: Site) -> list[Polygon]:
    left, right, bottom, top = (round(edge, 3) for edge in site.grid.extent)
    return [((left, bottom), (right, bottom), (right, top), (left, top))]
