"""The cells that a robot's tool reaches in one step."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Ints, Mask
from epc_coverage.compiled import compiled
from epc_coverage.world.cell_classes import walls_can_shade
from epc_coverage.world.grid import SLACK
from epc_coverage.world.pose import Pose
from epc_coverage.world.scenario import Robot
from epc_coverage.world.sight import in_sight
from epc_coverage.world.site import Site


class Footprint:
    def __init__(self, site: Site, robot: Robot) -> None:
        self._slots, self._free, self._frame = site.slots, site.free, site.grid.frame
        self._radius = robot.coverage_radius
        self._shaded = walls_can_shade(self._radius, site.scenario.clearance, site.grid.cell)

    def swept(self, start: Pose, end: Pose) -> Ints:
        """The coverable cells, as slots, near the segment between two poses and in its sight."""
        segment = start.x, start.y, end.x, end.y
        return _swept(self._slots, self._free, self._frame, segment, self._radius, self._shaded)


@compiled
def _swept(
    slots: Ints,
    free: Mask,
    frame: tuple[float, float, float],
    segment: tuple[float, float, float, float],
    radius: float,
    shaded: bool,
) -> Ints:
    # In cells from here on, with centres at whole numbers.
    origin_x, origin_y, cell = frame
    ax, ay = (segment[0] - origin_x) / cell - 0.5, (segment[1] - origin_y) / cell - 0.5
    dx, dy = (segment[2] - segment[0]) / cell, (segment[3] - segment[1]) / cell
    reach = radius / cell
    rows = _span(ay, ay + dy, reach, slots.shape[0])
    cols = _span(ax, ax + dx, reach, slots.shape[1])
    found = np.empty(max(rows[1] - rows[0], 0) * max(cols[1] - cols[0], 0), np.int32)
    count = 0
    for row in range(rows[0], rows[1]):
        for col in range(cols[0], cols[1]):
            if slots[row, col] < 0:
                continue
            along = ((col - ax) * dx + (row - ay) * dy) / (dx * dx + dy * dy + 1e-18)
            along = min(max(along, 0.0), 1.0)
            x, y = ax + along * dx, ay + along * dy
            near = (col - x) ** 2 + (row - y) ** 2 <= reach**2 + SLACK
            if near and (not shaded or in_sight(free, y, x, row, col)):
                found[count] = slots[row, col]
                count += 1
    return found[:count]


@compiled
def _span(a: float, b: float, reach: float, size: int) -> tuple[int, int]:
    return max(math.floor(min(a, b) - reach), 0), min(math.ceil(max(a, b) + reach) + 1, size)
