"""The points at which a tour is held to cover the floor between the cells' centres.

A tour that only had to reach the centres would spread its lanes and leave stripes. The samples lie
close together on lines that run aslant of the lanes, so that every stripe crosses many of them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Ints, Mask
from epc_coverage.compiled import compiled
from epc_coverage.planning.tours.raster import UNSHADED, Brush, Placement

# From the lanes to the lines. Not 45°, at which all lines would meet a lane at the same offsets.
_SLANT, _LEAST_SLANT = math.radians(40), math.radians(30)
# So many lines cross the tool's radius, with 2 ** _DENSITY samples to each line's spacing.
LINES_PER_RADIUS, _DENSITY = 4.5, 2


def widened(wanted: Mask, inner: Mask) -> Mask:
    """With a cell more round points and lines, which a tour would otherwise only just graze."""
    bulk = ndimage.maximum_filter(ndimage.minimum_filter(wanted, 3), 7)
    return np.asarray(wanted | inner & ndimage.maximum_filter(wanted & inner & ~bulk, 3))


def line_angle(building_angle: float, lane_angles: Iterable[float]) -> float:
    """The direction of the samples' lines. No lane may run along them, or it could slip between."""
    lanes = np.array([building_angle, building_angle + math.pi / 2, *lane_angles])
    options = building_angle + _SLANT + np.radians(np.arange(0, 180, 7))
    apart = np.abs(np.sin(options[:, None] - lanes)).min(axis=1)
    return float(options[np.argmax(apart.clip(max=math.sin(_LEAST_SLANT)))])


def sample_brush(shape: tuple[int, int], tool: Brush, lane_radius: float, angle: float) -> Brush:
    """The tool on a lattice of samples that holds all of a grid of that shape."""
    scale = LINES_PER_RADIUS / lane_radius
    cos, sin = scale * math.cos(angle), scale * math.sin(angle)
    u, v = _corners_of(shape, (cos, sin, 0.0, 0.0))
    placement = cos, sin, -float(u.min()), -float(v.min())
    return UNSHADED._replace(
        reach=scale * tool.reach,
        placement=placement,
        density=_DENSITY,
        outline=scale * tool.outline,
    )


def sample_area(brush: Brush) -> float:
    """The cells' worth of floor that one sample stands for."""
    return float(1 / (math.hypot(*brush.placement[:2]) ** 2 * 2**brush.density))


def samples_in(brush: Brush, cells: Ints) -> Ints:
    """The lattice, with the value of the cell that each sample lies on."""
    u, v = _corners_of(cells.shape, brush.placement)
    samples = np.zeros((int(v.max()) + 1, (int(u.max()) + 1) << brush.density), cells.dtype)
    _look_up(cells, brush.placement, 2.0**-brush.density, samples)
    return samples


def _corners_of(shape: tuple[int, ...], placement: Placement) -> tuple[np.ndarray, np.ndarray]:
    cos, sin, u0, v0 = placement
    x, y = np.array([0, 1, 0, 1]) * shape[1] - 0.5, np.array([0, 0, 1, 1]) * shape[0] - 0.5
    return u0 + cos * x + sin * y, v0 + cos * y - sin * x


@compiled
def _look_up(cells: Ints, placement: Placement, spacing: float, samples: Ints) -> None:
    cos, sin, u0, v0 = placement
    per_square = 1 / (cos * cos + sin * sin)
    for line in range(samples.shape[0]):
        for k in range(samples.shape[1]):
            u, v = (k * spacing - u0) * per_square, (line - v0) * per_square
            row, col = math.floor(sin * u + cos * v + 0.5), math.floor(cos * u - sin * v + 0.5)
            if 0 <= row < cells.shape[0] and 0 <= col < cells.shape[1]:
                samples[line, k] = cells[row, col]
