"""Warns of floor that could be reached and was left out, beyond the specks that any tour leaves."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Mask
from epc_coverage.errors import one_line
from epc_coverage.results.zones import zone_masks
from epc_coverage.world.job import rough_lap
from epc_coverage.world.site import Site

_LEAST_PATCH_M2, _MOST_LISTED = 0.1, 3
# A shorter run need not have come round yet.
_LEAST_LAPS = 3


def never_visited_warnings(site: Site, summary: dict[str, Any], visited: Mask) -> list[str]:
    """`visited` has an entry per coverable cell. It also holds those that were never open."""
    if not summary.get("finished_s") and summary["duration_s"] < _LEAST_LAPS * rough_lap(site):
        return []
    wanted = site.on_map(site.demand.importance, elsewhere=0) > 0
    left = wanted & (site.on_map(visited.astype(float)) == 0)
    places = []
    for zone, row, inside in zip(
        site.scenario.zones, summary["zones"], zone_masks(site), strict=False
    ):
        if row["visited"] == 0 and zone.importance != 0 and (left & inside).any():
            places.append(f"zone '{zone.name}'")
            wanted &= ~inside
    left &= wanted
    patches, _ = ndimage.label(left, EIGHT_NEIGHBOURS)
    areas = np.bincount(patches[left], minlength=1) * site.grid.cell**2
    # A speck beside covered floor is a gap between lanes. One by itself is a place.
    is_gap = np.bincount(patches[ndimage.maximum_filter(wanted & ~left, 3)], minlength=areas.size)
    counts = (areas > 0) & ((areas >= _LEAST_PATCH_M2) | (is_gap == 0))
    largest = sorted(np.flatnonzero(counts), key=lambda patch: -areas[patch])
    if not (count := len(places) + len(largest)):
        return []
    for patch in largest[:_MOST_LISTED]:
        x, y = np.median(site.grid.centres(*np.nonzero(patches == patch)), axis=0)
        places.append(f"{areas[patch]:.2g} m² near [{x:.2f}, {y:.2f}]")
    listed = "; ".join(places[:_MOST_LISTED])
    more = f"; and {count - _MOST_LISTED} more" if count > _MOST_LISTED else ""
    return [
        one_line(
            f"Never visited, though within reach on the map: {listed}{more}. Something may have "
            "stood in the way, or the robots lacked the time. The report's map shows where."
        )
    ]
