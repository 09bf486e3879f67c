"""Shortest ways along the floor, around walls and around other robots."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Mask, Points, Window
from epc_coverage.compiled import compiled
from epc_coverage.geometry.clearance import Frame, clearance, passes_near, wall_distance_at
from epc_coverage.planning.grid_search import cheapest_cells
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.site import Site
from epc_coverage.world.starts import MAX_OFF_FLOOR

# What a metre costs where a robot may pass only for want of a better way.
_LAST_RESORT = 10.0
# Between bodies: a route never comes nearer than the first, and prefers to keep the second.
TIGHT_GAP = 0.06
EASY_GAP = 0.2

_NUDGES = 0.5 * np.array(sorted(itertools.product((0, -1, 1), repeat=2), key=np.count_nonzero))
_NO_DISCS = np.empty((0, 3))

# Marks the goal cells within a window of the map.
Goals = Callable[[Window], Mask]
# Begins with x and y.
Spot = Sequence[float] | Floats


class Body(NamedTuple):
    """Something round that is not on the map."""

    x: float
    y: float
    radius: float


class Router:
    """Finds collision-free paths along the floor for one robot."""

    def __init__(self, site: Site, robot: RobotSpec, bounds: Window | None = None) -> None:
        """Routes keep within `bounds`, if given."""
        self._site, self._radius = site, robot.radius
        self._bounds = bounds or (slice(0, site.grid.shape[0]), slice(0, site.grid.shape[1]))
        # Between two floor cells' centres the clearance dips a little at corners.
        self._limits = site.clearance, robot.radius + 0.8 * site.scenario.margin

    def route(
        self, start: Spot, goals: Goals, avoid: Sequence[Body] = (), reach: float = math.inf
    ) -> Points:
        """From a point to the nearest goal cell's centre, within `reach` metres; empty if none."""
        grid, x, y = self._site.grid, float(start[0]), float(start[1])
        if not all(
            b.start <= k < b.stop for b, k in zip(self._bounds, grid.cell_at(x, y), strict=True)
        ):
            return NO_PATH
        reach = min(reach, max(grid.shape) * grid.cell)
        # Most goals are near, and a small window is cheap.
        span = 1.5
        while True:
            path = self._route_within(
                x, y, grid.window_around(x, y, min(span, reach)), goals, avoid
            )
            if len(path) or span >= reach:
                return path
            span *= 3

    def between(self, start: Floats, end: Floats, reach: float = math.inf) -> Points:
        """From one point on the floor to another; empty if there is no way."""
        if self.is_open(start, end):
            return np.array([start, end])
        way = self.route(start, self.at_points(end[None]), reach=reach)
        return self.straightened(np.vstack([way, end])) if len(way) else way

    def with_approach(self, start: Floats, path: Points) -> Points:
        """The way to a path's first point, and then the path; empty if there is no way."""
        if math.dist(start, path[0]) < 1e-6:
            return path
        approach = self.between(start, path[0])
        return np.vstack([approach, path]) if len(approach) else NO_PATH

    def is_open(self, start: Floats, end: Floats) -> bool:
        """Whether the straight line between two points stays on the floor."""
        return _is_open(
            start, end, self._site.wall_distance, self._site.grid.frame, self._limits, _NO_DISCS
        )

    def at_points(self, points: Points) -> Goals:
        """The cells under some points, as goals; for a point just off the floor, one beside it."""
        site = self._site
        rows, cols = site.grid.cells_at((points[:, None] + site.grid.cell * _NUDGES).reshape(-1, 2))
        rows, cols = (
            k.clip(0, size - 1).reshape(len(points), -1)
            for k, size in zip((rows, cols), site.grid.shape, strict=True)
        )
        first = np.arange(len(points)), site.floor[rows, cols].argmax(axis=1)
        all_rows, all_cols = rows[first], cols[first]

        def goals(window: Window) -> Mask:
            height, width = self._site.grid.crop(window).shape
            rows, cols = all_rows - window[0].start, all_cols - window[1].start
            inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
            marked = np.zeros((height, width), bool)
            marked[rows[inside], cols[inside]] = True
            return marked

        return goals

    def straightened(
        self, path: Points, avoid: Sequence[Body] = (), within: float = math.inf
    ) -> Points:
        """Without the points that a straight line on the floor can skip and pass `within`."""
        site = self._site
        discs = np.array([(x, y, radius + self._radius + EASY_GAP) for x, y, radius in avoid])
        return path[
            _corners(
                path,
                site.wall_distance,
                site.grid.frame,
                self._limits,
                discs.reshape(-1, 3),
                within,
            )
        ]

    def _route_within(
        self, x: float, y: float, window: Window, goals: Goals, avoid: Sequence[Body]
    ) -> Points:
        rows, cols = (
            slice(max(a.start, b.start), min(a.stop, b.stop))
            for a, b in zip(window, self._bounds, strict=True)
        )
        window = rows, cols
        grid = self._site.grid.crop(window)
        row, col = self._site.grid.cell_at(x, y)
        start = row - window[0].start, col - window[1].start
        cost = self._cost(x, y, window, avoid)
        walls = ~self._site.free[window]
        cells = cheapest_cells(cost, np.ascontiguousarray(goals(window)), walls, *start)
        if not len(cells):
            return NO_PATH
        centres = grid.centres(*cells.T)
        # The first cell's centre may be nearer to a wall than the robot is. But in a large floor
        # cell, going by its centre may be the only way past a corner.
        if len(cells) > 1 and not (self._site.floor[row, col] and self._clips(x, y, centres[1])):
            centres = centres[1:]
        return self.straightened(np.vstack([[x, y], centres]), avoid)

    def _clips(self, x: float, y: float, end: Floats) -> bool:
        site, needed = self._site, self._radius + 1e-6
        return clearance(site.wall_distance, site.grid.frame, x, y, end[0], end[1], needed) < needed

    def _cost(self, x: float, y: float, window: Window, avoid: Sequence[Body]) -> Floats:
        site = self._site
        grid = site.grid.crop(window)
        axis_x, axis_y = grid.axes()
        wall_distance = site.wall_distance[window]
        cost = np.where(site.floor[window], 1.0, np.inf)
        if not site.floor[site.grid.cell_at(x, y)]:
            # From a dock, or after a stray, the way onto the floor is wherever the body fits.
            fits = wall_distance >= min(
                self._radius, max(site.wall_distance[site.grid.cell_at(x, y)], 0)
            )
            near = np.hypot(axis_x - x, axis_y - y) <= MAX_OFF_FLOOR + 2 * site.grid.cell
            off_floor = fits & near & np.isinf(cost)
            cost[off_floor] = _LAST_RESORT * site.clearance / wall_distance[off_floor]
        crowded = np.zeros(cost.shape, bool)
        for body in avoid:
            apart = body.radius + self._radius
            rows, cols = around = grid.window_around(body.x, body.y, apart + EASY_GAP)
            gap = np.hypot(axis_x[:, cols] - body.x, axis_y[rows] - body.y) - apart
            gap_now = math.hypot(x - body.x, y - body.y) - apart
            crowded[around] |= gap < EASY_GAP
            cost[around][gap < min(TIGHT_GAP, gap_now)] = np.inf
        cost[crowded] *= _LAST_RESORT
        return cost


@compiled
def _corners(
    path: Points,
    wall_distance: Floats,
    frame: Frame,
    limits: tuple[float, float],
    discs: Floats,
    within: float,
) -> Mask:
    keep = np.ones(len(path), np.bool_)
    anchor = 0
    for k in range(1, len(path) - 1):
        (ax, ay), (bx, by) = path[anchor], path[k + 1]
        near = within == math.inf or passes_near(path[anchor : k + 1], ax, ay, bx, by, within)
        if near and _is_open(path[anchor], path[k + 1], wall_distance, frame, limits, discs):
            keep[k] = False
        else:
            anchor = k
    return keep


@compiled
def _is_open(
    a: Floats,
    b: Floats,
    wall_distance: Floats,
    frame: Frame,
    limits: tuple[float, float],
    discs: Floats,
) -> bool:
    floor_distance, needed = limits
    samples = int(4 * math.hypot(b[0] - a[0], b[1] - a[1]) / frame[2]) + 1
    for k in range(samples + 1):
        x, y = a[0] + (b[0] - a[0]) * k / samples, a[1] + (b[1] - a[1]) * k / samples
        # `wall_distance` is float32.
        if wall_distance_at(wall_distance, frame, x, y) < floor_distance - 1e-6:
            return False
        for disc in discs:
            if math.hypot(x - disc[0], y - disc[1]) < disc[2]:
                return False
    return clearance(wall_distance, frame, a[0], a[1], b[0], b[1], needed) >= needed
