"""The places that a run kept worst."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.scenario.model import Zone
from epc_coverage.world.site import Site
from epc_coverage.world.zone_cells import zone_cells

if TYPE_CHECKING:
    from epc_coverage.results.scoring.score import Score

_MOST_SPOTS, _SQUARE_M, _APART_M = 5, 1.0, 2.0
# Of the floor's extent, so that on a large one they are not five marks on one place.
_APART_SHARE = 0.08
# A square with less floor counts as if the rest were perfect, or slivers by walls would win.
_FULL_SHARE = 0.5


def worst_spots(site: Site, owners: Ints, score: Score) -> list[dict[str, Any]]:
    """Squares of floor, by the mean of importance × error plus the share of time overdue."""
    grid, importance = site.grid, site.demand.importance
    side = max(round(_SQUARE_M / grid.cell), 1)
    rows, cols = np.divmod(site.cells, grid.shape[1])
    squares = rows // side * (grid.shape[1] // side + 1) + cols // side
    neglect = importance * score.cell_errors() + score.cell_lateness()
    sizes = np.bincount(squares, importance > 0)
    means = np.bincount(squares, neglect) / np.maximum(sizes, _FULL_SHARE * side**2)
    apart = max(_APART_M, _APART_SHARE * max(np.ptp(rows), np.ptp(cols)) * grid.cell)
    spots: list[dict[str, Any]] = []
    for square in np.argsort(-means, kind="stable")[: np.count_nonzero(means)]:
        inside = (squares == square) & (importance > 0)
        centres = grid.centres(rows[inside], cols[inside])
        middle = np.average(centres, axis=0, weights=neglect[inside])
        nearest = np.argmin(np.hypot(*(centres - middle).T))
        x, y = centres[nearest].round(3).tolist()
        if all(np.hypot(x - spot["x"], y - spot["y"]) >= apart for spot in spots):
            whose = _whose(site, owners, int(site.cells[inside][nearest]))
            spots.append({"x": x, "y": y, **whose, **score.figures(inside)})
        if len(spots) == _MOST_SPOTS:
            break
    return spots


def _whose(site: Site, owners: Ints, cell: int) -> dict[str, str | None]:
    grid, (row, col) = site.grid, divmod(cell, site.grid.shape[1])
    centre = grid.centres_of(np.array([cell]))[0]

    def holds(zone: Zone) -> bool:
        # Of many zones few are near, and only those are worth rasterising.
        low, high = np.min(zone.corners, axis=0), np.max(zone.corners, axis=0)
        is_near = (abs(centre.clip(low, high) - centre) <= grid.cell).all()
        return bool(is_near and zone_cells(zone, grid, site.by_centres)[row, col])

    zones = (zone.name for zone in site.scenario.zones[::-1] if holds(zone))
    return {"zone": next(zones, None), "robot": [None, *site.scenario.names][owners[row, col]]}
