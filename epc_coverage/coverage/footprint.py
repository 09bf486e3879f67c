"""The cells that a robot's tool reaches in one step, and how strongly."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.compiled import hot_loop, inlined
from epc_coverage.coverage.outline import passes_over, substeps
from epc_coverage.coverage.sample_points import CENTRES
from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.pose import Pose
from epc_coverage.geometry.sight import in_sight
from epc_coverage.scenario.model import RobotSpec
from epc_coverage.world.cell_classes import walls_can_shade
from epc_coverage.world.site import Site

# The start's x, y and yaw, then the end's. Plain tuples are the cheapest to hand to numba.
Step = tuple[float, float, float, float, float, float]
# The grid's frame, then the coverage radius and the falloff in cells.
Sizes = tuple[float, float, float, float, float]


def tool_of(
    site: Site, robot: RobotSpec, offsets: Floats = CENTRES
) -> tuple[Ints, Floats, Mask, Sizes, Floats, bool]:
    """What `reach` takes between the step and its output. `offsets` lead to the cells' points."""
    cell, radius = site.grid.cell, robot.coverage_radius
    sizes = *site.grid.frame, radius / cell, (robot.falloff or math.inf) / cell
    outline = np.array(robot.footprint or (), float).reshape(-1, 2) / cell
    shaded = walls_can_shade(radius, site.scenario.clearance, cell)
    return site.cell_index, offsets, site.free, sizes, outline, shaded


def step_of(start: Pose, end: Pose) -> Step:
    return start.x, start.y, float(start.yaw), end.x, end.y, float(end.yaw)


@hot_loop
def reach(
    step: Step,
    indices: Ints,
    offsets: Floats,
    free: Mask,
    sizes: Sizes,
    outline: Floats,
    shaded: bool,
    found: Ints,
    strengths: Floats,
) -> int:
    """Write the swept cells' slots and their shares of the full dose, and return how many."""
    # In cells from here on, with centres at whole numbers.
    origin_x, origin_y, cell, radius, falloff = sizes
    ax, ay = (step[0] - origin_x) / cell - 0.5, (step[1] - origin_y) / cell - 0.5
    dx, dy = (step[3] - step[0]) / cell, (step[4] - step[1]) / cell
    cos, sin, motion = 1.0, 0.0, (0, 0.0, 0.0, 1.0, 0.0)
    if len(outline):
        cos, sin = math.cos(step[2]), math.sin(step[2])
        turn = (step[5] - step[2] + math.pi) % math.tau - math.pi
        motion = substeps(cos * dx + sin * dy, cos * dy - sin * dx, turn)
        # An outline rides on the arc, which bulges this far from its chord.
        radius += math.hypot(dx, dy) / 2 * math.tan(abs(turn) / 4)
    farthest = radius**2 + SLACK
    per_square = 1 / (dx * dx + dy * dy + 1e-18)
    by_area = len(offsets) > 0
    extent = math.sqrt(farthest) + (0.5 if by_area else 0.0)
    rows = _span(ay, ay + dy, extent, indices.shape[0])
    cols = _span(ax, ax + dx, extent, indices.shape[1])
    count = 0
    for row in range(rows[0], rows[1]):
        for col in range(cols[0], cols[1]):
            index = indices[row, col]
            if index < 0:
                continue
            at_x, at_y = float(col), float(row)
            if by_area:
                at_x, at_y = at_x + offsets[index, 0], at_y + offsets[index, 1]
            px, py = at_x - ax, at_y - ay
            along = min(max((px * dx + py * dy) * per_square, 0.0), 1.0)
            x, y = ax + along * dx, ay + along * dy
            squared = (at_x - x) ** 2 + (at_y - y) ** 2
            if not squared <= farthest:
                continue
            ahead, left = cos * px + sin * py, cos * py - sin * px
            if len(outline) and not passes_over(outline, motion, ahead, left):
                continue
            if not shaded or in_sight(free, y, x, row, col):
                found[count] = index
                strengths[count] = 1 / (1 + squared / falloff**2) if falloff < math.inf else 1.0
                count += 1
    return count


@inlined
def _span(a: float, b: float, radius: float, size: int) -> tuple[int, int]:
    return max(math.ceil(min(a, b) - radius), 0), min(math.floor(max(a, b) + radius) + 1, size)
