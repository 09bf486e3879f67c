"""Which cells a zone holds."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from epc_coverage.arrays import Floats, Mask
from epc_coverage.geometry.grid import SLACK, Grid
from epc_coverage.geometry.polygon import area
from epc_coverage.geometry.rasterise import line_cells, overlapped_cells, polygon_cells
from epc_coverage.scenario.model import Zone


def zone_cells(zone: Zone, grid: Grid, by_centres: bool = False) -> Mask:
    """With `by_centres`, a polygon holds just the centres inside it, as in release 0.1.0."""
    corners = zone.corners
    if not zone.has_area:
        return line_cells(corners, grid)
    if by_centres and zone.polygon:
        return polygon_cells(corners, grid)
    if not zone.keepout and (inside := polygon_cells(corners, grid)).any():
        return inside
    cells = overlapped_cells(corners, grid)
    if not cells.any() and area(corners) < SLACK:
        # A polygon that is drawn flat, along the border of two cells, is meant as a line.
        cells = line_cells(corners, grid)
    if zone.keepout or not cells.any():
        return cells
    rows, cols = np.nonzero(cells)
    nearest = np.argmin(np.hypot(*(grid.centres(rows, cols) - np.mean(corners, axis=0)).T))
    cells[rows, cols] = np.arange(rows.size) == nearest
    return cells


def shut_cells(zones: Iterable[Zone], names: Collection[str], grid: Grid) -> Mask:
    """All that the named zones touch, since no part of a body may be in a zone that is shut."""
    cells = np.zeros(grid.shape, bool)
    for zone in zones:
        if zone.name in names:
            cells |= zone_cells(replace(zone, keepout=True), grid)
    return cells


def speed_limits(zones: Iterable[Zone], grid: Grid) -> Floats | None:
    """Per cell, the lowest of any zone there; None if no zone has one."""
    limits = None
    for zone in zones:
        if zone.speed:
            limits = np.full(grid.shape, np.inf, np.float32) if limits is None else limits
            inside = shut_cells([zone], [zone.name], grid)
            limits[inside] = np.minimum(limits[inside], zone.speed)
    return limits
