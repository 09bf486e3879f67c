"""Scenarios in which a part of the floor is due far more often than the rest."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from common import load_site, map_file

Box = tuple[float, float, float, float]
_REST_OVER_ZONE = 8
_ZONE_SHARE, _SECONDS_PER_M2 = 1 / 6, 2.2
# Within much less, the way to and from the zone would count for more than sweeping it.
_SHORTEST_S = 150
# For the maps that the manual quotes: the zones' deadline in seconds, and each zone's boxes.
_ROOMS: dict[str, tuple[float, dict[str, list[Box]]]] = {
    "office": (150, {"kitchen": [(8.4, 4.6, 12, 8)], "meeting room": [(0, 4.6, 4.4, 8)]}),
    "house": (
        300,
        {
            "bedroom": [(-9.5, -1.4, -2.5, 3.2)],
            "gym": [(-9.5, -5.6, -2.5, -1.5)],
            "kitchen": [(5.0, -5.6, 9.5, 3.2)],
        },
    ),
    "hospital": (
        3600,
        {
            "long corridors": [(-36, 3.6, 14, 6.3), (-26.4, -6.4, 14, -3.6)],
            "all corridors and the lobby": [
                (-36, 3.6, 14, 6.3),
                (-26.4, -6.4, 14, -3.6),
                (-26.4, -3.6, -23.7, 3.6),
                (-16.5, -3.6, -13.9, 3.6),
                (-10.7, -3.6, -8.1, 3.6),
                (-0.7, -3.6, 17, 3.6),
                (-36, -12.5, -32.7, 12.5),
            ],
        },
    ),
}


class DeadlineCase(NamedTuple):
    """A zone's name and deadline, and the scenario's keys."""

    zone: str
    every: float
    keys: dict[str, Any]


def deadline_cases(name: str) -> Iterator[DeadlineCase]:
    every, rooms = _ROOMS.get(name) or _west_end(name)
    for room, boxes in rooms.items():
        zones = [
            {"name": str(k), "polygon": [[a, b], [c, b], [c, d], [a, d]], "every": every}
            for k, (a, b, c, d) in enumerate(boxes)
        ]
        yield DeadlineCase(room, every, {"every": _REST_OVER_ZONE * every, "zones": zones})


def _west_end(name: str) -> tuple[float, dict[str, list[Box]]]:
    """A sixth of any floor, with a deadline that one or two robots can meet."""
    site = load_site(map_file(name))
    left, _, bottom, top = map(float, site.grid.extent)
    x = site.grid.centres_of(site.cells)[:, 0]
    right = float(np.quantile(x, _ZONE_SHARE, method="lower") + site.grid.cell / 2)
    every = max(round(_SECONDS_PER_M2 * site.grid.area(site.coverable)), _SHORTEST_S)
    return every, {"west end": [(left, bottom, right, top)]}
