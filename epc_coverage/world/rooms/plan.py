"""The map, turned so that its walls run along the axes, and resampled to a standard cell."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Mask, Points
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.world.site import Site

_CELL = 0.05
# A larger building gets coarser cells, which bounds the time and the memory.
_MOST_CELLS = 3e6
_BORDER = 0.5
# A new cell with this much wall in it is wall, so that turning does not break thin walls.
_WALL_SHARE = 0.35
# Metres over which a wall's direction is measured.
_SMOOTHING = 0.15
_ANGLE_STEP = math.radians(0.25)


@dataclass(frozen=True, eq=False)
class Plan:
    """Its points are (column, row) in cells, with whole numbers at the corners of cells."""

    cell: float
    # A point is at `origin + axes @ point` in the map's frame.
    origin: Floats
    axes: Floats
    free: Mask
    occupied: Mask
    coverable: Mask
    in_image: Mask

    def to_map(self, points: Points) -> Points:
        return np.asarray(points @ self.axes.T + self.origin)


def upright_plan(site: Site) -> Plan:
    grid, free = site.grid, site.mapped_free
    rim = grid.centres(*np.nonzero(free & ~ndimage.binary_erosion(free))) - grid.origin
    angle = _refined(_dominant_direction(free[bounding_window(free, 2)], grid.cell), rim, grid.cell)
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    rim = rim @ turn
    low, high = rim.min(axis=0) - _BORDER - grid.cell, rim.max(axis=0) + _BORDER + grid.cell
    cell = max(_CELL, math.sqrt(np.prod(high - low) / _MOST_CELLS))
    low = np.floor(low / cell) * cell
    shape = tuple(np.ceil((high - low) / cell).astype(int)[::-1])
    matrix = turn * cell / grid.cell
    offset = turn @ (low + cell / 2) / grid.cell - 0.5
    # Odd, so that walls thicken evenly. Without it, thin ones would slip between coarser cells.
    spread = 2 * math.ceil((cell / grid.cell - 1) / 2 - 1e-6) + 1
    # No wall can be missed if the old cells are wider than the diagonal of a new one.
    order = 0 if grid.cell > math.sqrt(2) * cell else 1

    def resampled(cells: Mask, least: float = 0.5) -> Mask:
        image = cells.astype(np.float32)
        turned = ndimage.affine_transform(
            image, matrix[::-1, ::-1], offset[::-1], shape, order=order, mode="grid-constant"
        )
        return np.asarray(turned > least)

    occupied = ~free if site.occupied is None else site.occupied
    return Plan(
        cell,
        origin=turn @ low + grid.origin,
        axes=turn * cell,
        free=resampled(ndimage.minimum_filter(free, spread), 1 - _WALL_SHARE),
        occupied=resampled(ndimage.maximum_filter(occupied, spread), _WALL_SHARE),
        coverable=resampled(site.coverable),
        in_image=resampled(np.ones_like(free)),
    )


def _dominant_direction(free: Mask, cell: float) -> float:
    """Radians within 45° of the x axis: the mode of the gradient's direction, modulo 90°."""
    stride = max(round(_CELL / cell), 1)
    image = np.pad(free[::stride, ::stride], 8).astype(np.float32)
    sigma = max(_SMOOTHING / (cell * stride), 1.5)
    dx, dy = (ndimage.gaussian_filter(image, sigma, order=order) for order in ((0, 1), (1, 0)))
    strength = dx**2 + dy**2
    edge = strength > strength.max() / 20
    bins = 360
    quarter_turns = np.arctan2(dy[edge], dx[edge]) / (math.pi / 2)
    votes = np.bincount(np.round(quarter_turns * bins).astype(int) % bins, strength[edge], bins)
    mode = int(ndimage.gaussian_filter1d(votes.astype(float), 6, mode="wrap").argmax())
    return ((mode / bins + 0.5) % 1 - 0.5) * math.pi / 2


def _refined(angle: float, rim: Points, cell: float) -> float:
    """The raster's steps bias a gradient, so take the nearby angle with the sharpest projection."""

    def sharpness(angle: float) -> float:
        turned = (rim @ (1, 1j)) * np.exp(-1j * angle) * 4 / max(cell, _CELL)
        profiles = [
            np.bincount((x - x.min()).round().astype(int)) for x in (turned.real, turned.imag)
        ]
        smooth = [ndimage.gaussian_filter1d(np.pad(1.0 * each, 16), 4) for each in profiles]
        return float(sum(each @ each for each in smooth))

    # In whole steps from the x axis, so that an upright map stays exactly as it is.
    steps = round(angle / _ANGLE_STEP) + np.array(sorted(range(-16, 17), key=abs))
    return float(max(steps * _ANGLE_STEP, key=sharpness))
