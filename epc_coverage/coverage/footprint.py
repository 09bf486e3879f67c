"""The cells that a robot's tool reaches in one step, and how strongly."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Floats, Ints
from epc_coverage.compiled import hot_loop, inlined
from epc_coverage.coverage.outline import passes_over, substeps
from epc_coverage.coverage.sample_points import CENTRES
from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.pose import Pose
from epc_coverage.geometry.sight import NO_WALLS, empty_fan, in_fan, in_sight, room_around
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.cell_classes import walls_can_shade
from epc_coverage.world.site import Site

# The start's x, y and yaw, then the end's. Plain tuples are the cheapest to hand to numba.
Step = tuple[float, float, float, float, float, float]
# The grid's frame, the coverage radius and the falloff in cells, and the cosine of half the view.
Sizes = tuple[float, float, float, float, float, float]
# In cells. A tool that reaches less far has too few cells for a fan of rays to pay.
_LEAST_FAN = 16


def tool_of(
    site: Site, robot: RobotSpec, offsets: Floats = CENTRES
) -> tuple[Ints, Floats, Ints, Floats, Sizes, Floats]:
    """What `reach` takes between the step and its output. `offsets` lead to the cells' points."""
    cell, radius = site.grid.cell, robot.coverage_radius
    view = math.cos(robot.half_view)
    sizes = *site.grid.frame, radius / cell, (robot.falloff or math.inf) / cell, view
    outline = np.array(robot.footprint or (), float).reshape(-1, 2) / cell
    shaded = walls_can_shade(radius, max(site.clearance, robot.radius + site.scenario.margin), cell)
    # One for the start of a step, and one for its end.
    fans = np.empty((2, 0, 0))
    if shaded and radius / cell >= _LEAST_FAN:
        fans = np.array([empty_fan(min(radius / cell + 1, max(site.grid.shape)))] * 2)
    room = site.derived(_room) if shaded else NO_WALLS
    return site.cell_index, offsets, room, fans, sizes, outline


def _room(site: Site) -> Ints:
    return room_around(site.free)


def step_of(start: Pose, end: Pose) -> Step:
    return start.x, start.y, float(start.yaw), end.x, end.y, float(end.yaw)


@hot_loop
def reach(
    step: Step,
    indices: Ints,
    offsets: Floats,
    room: Ints,
    fans: Floats,
    sizes: Sizes,
    outline: Floats,
    found: Ints,
    strengths: Floats,
) -> int:
    """Write the swept cells' slots and their shares of the full dose, and return how many."""
    # In cells from here on, with centres at whole numbers.
    origin_x, origin_y, cell, radius, falloff, view = sizes
    ax, ay = (step[0] - origin_x) / cell - 0.5, (step[1] - origin_y) / cell - 0.5
    dx, dy = (step[3] - step[0]) / cell, (step[4] - step[1]) / cell
    headings, motion = (1.0, 0.0, 1.0, 0.0), (0, 0.0, 0.0, 1.0, 0.0)
    if len(outline) or view > -1:
        headings = math.cos(step[2]), math.sin(step[2]), math.cos(step[5]), math.sin(step[5])
    cos, sin = headings[0], headings[1]
    if len(outline):
        turn = (step[5] - step[2] + math.pi) % math.tau - math.pi
        motion = substeps(cos * dx + sin * dy, cos * dy - sin * dx, turn)
        # An outline rides on the arc, which bulges this far from its chord.
        radius += math.hypot(dx, dy) / 2 * math.tan(abs(turn) / 4)
    farthest = radius**2 + SLACK
    per_square = 1 / (dx * dx + dy * dy + 1e-18)
    by_area = len(offsets) > 0
    # A cell's point lies within 0.71 of its centre.
    extent = math.sqrt(farthest) + (0.71 if by_area else 0.0)
    rows = _span(ay, ay + dy, extent, indices.shape[0])
    count, start_fan, end_fan = 0, fans[0], fans[1]
    fans[:] = -1.0
    for row in range(rows[0], rows[1]):
        beside = max(min(ay, ay + dy) - row, row - max(ay, ay + dy), 0.0)
        half_chord = math.sqrt(max(extent**2 - beside**2, 0.0))
        cols = _span(ax, ax + dx, half_chord, indices.shape[1])
        for col in range(cols[0], cols[1]):
            index = indices[np.uint32(row), np.uint32(col)]
            if index < 0:
                continue
            at_x, at_y, slot = float(col), float(row), np.uint32(index)
            if by_area:
                at_x, at_y = at_x + offsets[slot, 0], at_y + offsets[slot, 1]
            px, py = at_x - ax, at_y - ay
            along = min(max((px * dx + py * dy) * per_square, 0.0), 1.0)
            x, y = ax + along * dx, ay + along * dy
            squared = (at_x - x) ** 2 + (at_y - y) ** 2
            ahead, left = cos * px + sin * py, cos * py - sin * px
            if not (
                squared <= farthest
                and (view <= -1 or _comes_into_view(view, headings, px, py, px - dx, py - dy))
                and (len(outline) == 0 or passes_over(outline, motion, ahead, left))
            ):
                continue
            if len(room) == 0 or _is_seen(room, start_fan, end_fan, along, (y, x), row, col):
                found[np.uint32(count)] = index
                strength = 1 / (1 + squared / falloff**2) if falloff < math.inf else 1.0
                strengths[np.uint32(count)] = strength
                count += 1
    return count


@inlined
def _is_seen(
    room: Ints,
    start_fan: Floats,
    end_fan: Floats,
    along: float,
    eye: tuple[float, float],
    row: int,
    col: int,
) -> bool:
    """From the step's nearest point, which for nearly all cells is its start or its end."""
    if len(start_fan) and along == 0:
        return in_fan(room, start_fan, eye[0], eye[1], row, col)
    if len(end_fan) and along == 1:
        return in_fan(room, end_fan, eye[0], eye[1], row, col)
    return in_sight(room, eye[0], eye[1], row, col)


@inlined
def _comes_into_view(
    view: float,
    headings: tuple[float, float, float, float],
    x: float,
    y: float,
    end_x: float,
    end_y: float,
) -> bool:
    """The point is given from the step's start and from its end."""
    cos, sin, end_cos, end_sin = headings
    ahead, end_ahead = cos * x + sin * y, end_cos * end_x + end_sin * end_y
    if ahead >= view * math.sqrt(x * x + y * y):
        return True
    if end_ahead >= view * math.sqrt(end_x * end_x + end_y * end_y):
        return True
    # A narrow view can swing right across it within a step.
    changes_side = (cos * y - sin * x) * (end_cos * end_y - end_sin * end_x) <= 0
    return changes_side and ahead + end_ahead > 0


@inlined
def _span(a: float, b: float, radius: float, size: int) -> tuple[int, int]:
    return max(math.ceil(min(a, b) - radius), 0), min(math.floor(max(a, b) + radius) + 1, size)
