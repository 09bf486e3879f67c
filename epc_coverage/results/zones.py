"""The areas of each zone, and of the floor outside them all."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from epc_coverage.arrays import Mask
from epc_coverage.geometry.polygon import Polygon
from epc_coverage.world.site import Site
from epc_coverage.world.zone_cells import zone_cells

# Only a polygon that crosses itself needs more than one.
_STRIPS_BETWEEN_CORNERS = 32


def zone_masks(site: Site) -> Iterator[Mask]:
    """Map-sized: each zone's cells, and last those of no zone."""
    outside = np.ones(site.grid.shape, bool)
    for zone in site.scenario.zones:
        inside = zone_cells(zone, site.grid, site.by_centres)
        outside &= ~inside
        yield inside
    yield outside


def zone_areas(site: Site) -> dict[str, Any]:
    *rows, outside = (_areas(site, inside) for inside in zone_masks(site))
    return {
        "zones": [
            {
                "name": zone.name,
                "drawn_m2": drawn_area(zone.corners) if zone.has_area else None,
                **row,
            }
            for zone, row in zip(site.scenario.zones, rows, strict=True)
        ],
        "outside_zones": outside,
    }


def drawn_area(corners: Polygon) -> float:
    """By the even-odd rule, as its cells are chosen, and whether or not it lies on the map."""
    (ax, ay), (bx, by) = np.transpose(corners), np.roll(corners, -1, axis=0).T
    levels, area = np.unique(ay), 0.0
    for low, height in zip(levels, np.diff(levels) / _STRIPS_BETWEEN_CORNERS, strict=False):
        y = low + height * (np.arange(_STRIPS_BETWEEN_CORNERS)[:, None] + 0.5)
        cut = (ay <= low) != (by <= low)
        x = np.sort(ax[cut] + (y - ay[cut]) * (bx - ax)[cut] / (by - ay)[cut], axis=1)
        area += height * (x[:, 1::2] - x[:, ::2]).sum()
    return float(area)


def _areas(site: Site, inside: Mask) -> dict[str, float | None]:
    area, demand = site.grid.area, site.demand
    every = demand.every[inside.ravel()[site.cells] & (demand.importance > 0)]
    return {
        "free_m2": area(inside & site.free),
        "coverable_m2": area(inside & site.coverable),
        "unreachable_m2": area(inside & site.free & ~site.coverable),
        "keepout_m2": area(inside & site.mapped_free & ~site.free),
        "every_s": float(every.min()) if np.isfinite(every).any() else None,
    }
