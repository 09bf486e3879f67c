"""From a map's free cells to the drivable and the coverable ones."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Ints, Mask
from epc_coverage.geometry.grid import SLACK, bounding_window
from epc_coverage.geometry.rasterise import cells_under
from epc_coverage.geometry.resampling import resampled
from epc_coverage.scenario.map_file import OccupancyMap, read_map
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.zone_cells import zone_cells


def free_cells(
    scenario: Scenario, occupancy: OccupancyMap, by_centres: bool = False, rays: Mask | None = None
) -> Mask:
    """The map's free cells, less trimmed rays, the keep-out zones and the mask."""
    free, grid = occupancy.free.copy(), occupancy.grid
    if rays is not None:
        free &= ~rays
    for zone in scenario.zones:
        if zone.keepout is not None:
            inside = zone_cells(zone, grid, by_centres)
            free[inside] = False if zone.keepout else occupancy.free[inside]
    if scenario.keepout_mask:
        mask = read_map(scenario.keepout_mask)
        masked = mask.occupied, mask.grid, grid
        free &= ~(resampled(*masked, False) if by_centres else cells_under(*masked))
    return free


def wall_distances(free: Mask, cell: float) -> Floats:
    """Metres from each cell's centre to the nearest non-free one's, less half a cell."""
    window = bounding_window(free)
    wall_distance = np.full(free.shape, -cell / 2)
    cells = ndimage.distance_transform_edt(np.pad(free[window], 1))[1:-1, 1:-1]
    wall_distance[window] = (cells - 0.5) * cell
    return wall_distance


def walls_can_shade(reach: float, clearance: float, cell: float) -> bool:
    """Whether a tool can reach a free cell behind a wall, from `clearance` away from it."""
    return reach > clearance + cell + SLACK


def anchor_coverable(
    free: Mask, floor: Mask, cell: float, reach: float, clearance: float
) -> tuple[Ints, Ints]:
    """Flat indices of the coverable cells, and of the nearest floor cell that covers each."""
    window = bounding_window(floor, int(reach / cell) + 2)
    rows, cols = ndimage.distance_transform_edt(
        ~floor[window], return_distances=False, return_indices=True
    )
    off_floor = np.nonzero(free[window] & ~floor[window])
    away = np.hypot(rows[off_floor] - off_floor[0], cols[off_floor] - off_floor[1])
    coverable = floor[window].copy()
    coverable[off_floor] = away * cell <= reach + SLACK
    if walls_can_shade(reach, clearance, cell):
        from epc_coverage.geometry.sight import anchor_in_sight

        anchor_in_sight(free[window], floor[window], (reach + SLACK) / cell, coverable, rows, cols)
    found = np.nonzero(coverable)
    width = free.shape[1]
    corner = window[0].start * width + window[1].start
    anchors = rows[found].astype(np.int64) * width + cols[found]
    return corner + found[0] * width + found[1], corner + anchors


def inner_cells(coverable: Mask) -> Mask:
    """Those that count with their whole area. A tool may reach no more than another's centre."""
    return np.asarray(ndimage.binary_erosion(coverable, EIGHT_NEIGHBOURS))
