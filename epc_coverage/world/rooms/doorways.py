"""Closing doorways, by carrying each wall on from where it ends."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from epc_coverage.arrays import Floats, Mask
from epc_coverage.geometry.outlines import polygons_in
from epc_coverage.world.rooms.plan import Plan
from epc_coverage.world.rooms.raster import cells_in, shape_of

# All in metres. An opening may be wider than a door if a wall ends on both sides of it.
WIDEST_DOOR, _WIDEST_OPENING = 2.0, 7.0
# A wall's end is a U-turn of the boundary: this far along it either way, the sides are still close.
_STUB, _THICKEST_END = 0.65, 0.42
# How far to one side the wall beyond a doorway may be.
_OFFSET = 0.25
# A wall this near to an axis is taken to run along it.
_SNAP = math.radians(15)


class _End(NamedTuple):
    """In cells."""

    point: Floats
    heading: Floats


def doorways(plan: Plan, space: Mask) -> Mask:
    """The cells of a thin line across each doorway."""
    ends = list(_wall_ends(plan, space))
    closed = np.zeros_like(space)

    def close(one: Floats, other: Floats) -> None:
        line = shapely.LineString([one, other]).buffer(1.01, cap_style="square")
        closed[cells_in(line, space.shape)] = True

    blocked = ~space
    gaps = [
        (math.dist(one.point, other.point), m, n)
        for (m, one), (n, other) in combinations(enumerate(ends), 2)
        if _face_each_other(one, other, plan.cell)
    ]
    paired: set[int] = set()
    for gap, m, n in sorted(gaps):
        free_run = _free_run(blocked, ends[m].point, (ends[n].point - ends[m].point) / gap, gap)
        if not paired & {m, n} and free_run > gap - _OFFSET / plan.cell:
            paired |= {m, n}
            close(ends[m].point, ends[n].point)
    # The other walls run on to whatever they meet, which may be an opening that was just closed.
    blocked = blocked | closed
    for number, end in enumerate(ends):
        if number not in paired and (jamb := _far_jamb(blocked, end, plan.cell)) is not None:
            close(end.point, jamb)
    return closed


def _wall_ends(plan: Plan, space: Mask) -> Iterator[_End]:
    near_wall = ndimage.maximum_filter(plan.occupied, 5)
    steps = max(round(_STUB / plan.cell), 2)
    for ring in shapely.get_rings(polygons_in(shape_of(space)) or [shapely.Polygon()]):
        if ring.length < 4 * steps:
            continue
        # A point per cell of length, without the steps of the raster.
        smooth = ring.simplify(1.5)
        points = shapely.get_coordinates(smooth.interpolate(np.arange(0, smooth.length)))
        before, after = np.roll(points, steps, axis=0), np.roll(points, -steps, axis=0)
        roots = (before + after) / 2
        reach = np.hypot(*(points - roots).T)
        is_end = (np.hypot(*(after - before).T) * plan.cell <= _THICKEST_END) & (reach > steps / 2)
        reach = np.where(is_end, reach, 0) + np.arange(reach.size) * 1e-9
        is_end &= reach == ndimage.maximum_filter1d(reach, steps, mode="wrap")
        for index in np.flatnonzero(is_end):
            # The middle of the wall, which the outermost point need not be.
            sides = points.take([index - steps // 2, index + steps // 2], axis=0, mode="wrap")
            middle, root = sides.mean(axis=0), roots[index]
            heading = _snapped(middle - root)
            point = middle + heading * ((points[index] - middle) @ heading)
            # The end of a crack in a wall is a U-turn too, and so is that of a lidar's shadow.
            inside = [(int(y), int(x)) for x, y in (middle, root)]
            if not all(space[cell] for cell in inside) and all(near_wall[cell] for cell in inside):
                yield _End(point, heading)


def _snapped(direction: Floats) -> Floats:
    angle = math.atan2(direction[1], direction[0])
    axis = round(angle / (math.pi / 2)) * math.pi / 2
    angle = axis if abs(angle - axis) <= _SNAP else angle
    return np.array([math.cos(angle), math.sin(angle)])


def _face_each_other(one: _End, other: _End, cell: float) -> bool:
    gap = math.dist(one.point, other.point) * cell
    if not 0 < gap <= _WIDEST_OPENING:
        return False
    across = (other.point - one.point) * cell
    ahead = min(across @ one.heading, -across @ other.heading)
    return bool(ahead > 0 and gap**2 - ahead**2 <= _OFFSET**2)


def _far_jamb(blocked: Mask, end: _End, cell: float) -> Floats | None:
    """What the wall would meet within a door's width, straight ahead or else a little aside."""
    reach = WIDEST_DOOR / cell
    left = np.array([-end.heading[1], end.heading[0]])
    for aside in (0, 0.25, -0.25, 0.5, -0.5, 1, -1):
        heading = end.heading + left * aside * _OFFSET / WIDEST_DOOR
        if (run := _free_run(blocked, end.point, heading, reach)) < reach:
            return np.asarray(end.point + heading * run)
    return None


def _free_run(blocked: Mask, start: Floats, heading: Floats, reach: float) -> float:
    """Cells to the first obstacle beyond the wall's own end, or infinity if none is in reach."""
    along = np.arange(2, reach, 0.5)
    cols, rows = (start + along[:, None] * heading).astype(int).T
    hits = blocked[rows.clip(0, blocked.shape[0] - 1), cols.clip(0, blocked.shape[1] - 1)]
    return float(along[hits.argmax()]) if hits.any() else math.inf
