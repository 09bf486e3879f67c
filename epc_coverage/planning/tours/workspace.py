"""The part of the map on which one robot's tours are drawn."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Ints, Mask, Points, Window
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.geometry.sight import NO_WALLS, room_around
from epc_coverage.planning.paths import subdivided
from epc_coverage.planning.routes import Router
from epc_coverage.planning.swath import directed_outline, lane_radius
from epc_coverage.planning.tours.raster import UNSHADED, first_passes
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.cell_classes import inner_cells, walls_can_shade
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site
from epc_coverage.world.zone_cells import zone_cells

# The follower keeps this close to a smooth path, so tours count on that much less reach.
_TRACKING_ERROR = 0.002
_BORDER = 0.5
# Lanes this close to the map's axes follow them.
_SNAP_ANGLE = math.radians(2)
# The outer half of a floor cell may lie within the margin; a tour keeps this much of it.
_KEPT_MARGIN = 0.7
# Nearer to a wall than this, whatever the margin, the follower would have to stop and turn.
_LEAST_GAP = 0.02
# The leeway in a wall that floor may touch. With its true one, a curve could clip the wall's
# corner, because leeway is interpolated between cells.
_COARSE_WALL = -4.0
_STRIDES_PER_REACH = 16
# Among walls a sensor sees less than its range: half of a corridor on the way in and half on the
# way out, which is about this many times the floor's mean distance from walls.
_WIDTH_PER_WALL_DISTANCE = 2.0


class Workspace:
    """Arrays cover `window`. Tours are in metres; compiled loops take them in cells."""

    def __init__(self, site: Site, robot: RobotSpec, region: Region) -> None:
        self.site, self.robot = site, robot
        own = region.on_map(site.grid.shape)
        # The window may hold other floor too, which no route within it can reach.
        self.window, self.reachable = _window_joining(site, own, robot.coverage_radius + _BORDER)
        self.grid = site.grid.crop(self.window)
        self.router = Router(site, robot, self.window)
        self.floor, self.wall_distance = site.floor[self.window], site.wall_distance[self.window]
        # Each cell's place among the site's coverable cells, and the floor cell it belongs with.
        self.cell_index = site.cell_index[self.window]
        self._anchors = site.anchors[self.cell_index]
        important = site.demand.importance[self.cell_index] > 0
        self.targets: Mask = (self.cell_index >= 0) & own.ravel()[self._anchors] & important
        self.target_centres = self.grid.centres(*np.nonzero(self.targets))
        self.radius = max(lane_radius(site, robot) - _TRACKING_ERROR, 0.1 * self.grid.cell)
        cell, outline = self.grid.cell, directed_outline(site, robot, _TRACKING_ERROR)
        reach = float(np.hypot(*outline.T).max(initial=self.radius))
        self.brush = UNSHADED._replace(reach=reach / cell, outline=outline / cell)
        # For lines of sight, if walls can shade the tool; and the cells that then share one.
        self.room, self.stride = NO_WALLS, 1
        if walls_can_shade(reach, site.clearance, cell):
            self.room = room_around(site.free[self.window])
            self.stride = max(int(self.brush.reach / _STRIDES_PER_REACH), 1)
        # In cells per second.
        self.sweep_rate = self._useful_width() * robot.speed / cell**2
        self.inner = inner_cells(self.cell_index >= 0)
        self.building_angle, self.lane_angles = _building_angle(self), _lane_angles(self)
        # Per cell: how many cells a path may still go towards a wall, and 1 if it is floor.
        kept = max(_KEPT_MARGIN * site.scenario.margin, _LEAST_GAP)
        spare = (self.wall_distance - robot.radius - kept) / self.grid.cell
        if self.grid.cell > site.clearance:
            spare[~site.free[self.window]] = _COARSE_WALL
        self.leeway = np.dstack([spare, self.floor]).astype(np.float32)

    @property
    def is_shaded(self) -> bool:
        return len(self.room) > 0

    @property
    def is_directed(self) -> bool:
        """Whether a path covers other cells when it is driven the other way."""
        return len(self.brush.outline) > 0

    def to_cells(self, points: Points) -> Floats:
        """As (col, row), with centres at whole numbers."""
        return np.ascontiguousarray((points - self.grid.origin) / self.grid.cell - 0.5)

    def to_metres(self, cells: Floats) -> Points:
        return np.asarray((cells + 0.5) * self.grid.cell + self.grid.origin)

    def holds(self, points: Points) -> Mask:
        rows, cols = self.grid.cells_at(points)
        return np.asarray(
            (rows >= 0) & (rows < self.grid.shape[0]) & (cols >= 0) & (cols < self.grid.shape[1])
        )

    def is_floor(self, points: Points) -> Mask:
        """Only floor that can be reached counts."""
        (rows, cols), inside = self.grid.cells_at(points), self.holds(points)
        return np.asarray(inside & self.reachable[rows * inside, cols * inside])

    def is_open(self, way: Points) -> bool:
        """Whether every leg of a polyline stays on the floor."""
        return all(map(self.router.is_open, way[:-1], way[1:]))

    def stands(self, rows: Ints, cols: Ints) -> Points:
        """The centres of the floor cells from which some coverable cells are covered."""
        anchors = np.unravel_index(self._anchors[rows, cols], self.site.grid.shape)
        return self.site.grid.centres(*anchors)

    def lone(self, cells: Mask) -> Mask:
        """Those in small groups by themselves, such as checkpoints, which no area would pay for."""
        labels, _ = ndimage.label(cells, EIGHT_NEIGHBOURS)
        side = 2 * min(self.radius, self.robot.radius) / self.grid.cell
        return np.asarray(cells & (np.bincount(labels.ravel()) <= max(side**2, 1))[labels])

    def passes(self, path: Points, apart: int) -> tuple[Ints, Ints]:
        """Flat cells, and the path's segments that reach them, at most once in `apart` segments."""
        every = min(self.stride, max(len(path) // 8, 1))
        points = self.to_cells(np.vstack([path[:-1:every], path[-1:]]))
        cells, chords = first_passes(self.brush, self.room, points, self.grid.shape, apart // every)
        return cells, chords * every

    def left_by(self, paths: list[Points], wanted: Mask) -> Mask:
        """The wanted cells that none of the paths sweeps, whichever way they are driven."""
        disc, left = UNSHADED._replace(reach=self.radius / self.grid.cell), wanted.copy()
        for path in paths:
            seen_from = subdivided(path, self.radius / 4) if self.is_shaded else path
            points = self.to_cells(np.vstack([path[:1], seen_from]))
            left.ravel()[first_passes(disc, self.room, points, left.shape, len(points))[0]] = False
        return left

    def _useful_width(self) -> float:
        if not self.is_shaded:
            return 2 * self.radius
        room = float(self.wall_distance[self.reachable].mean())
        return min(2 * self.radius, _WIDTH_PER_WALL_DISTANCE * room)


def _lane_angles(workspace: Workspace) -> dict[float, Mask]:
    """The directions that zones set for their lanes, each with the targets that have it."""
    site, angles = workspace.site, np.full(workspace.grid.shape, np.nan)
    for zone in site.scenario.zones:
        if zone.lane_angle is not None:
            angles[zone_cells(zone, workspace.grid) & workspace.targets] = zone.lane_angle
    return {angle: angles == angle for angle in np.unique(angles[~np.isnan(angles)]).tolist()}


def _building_angle(workspace: Workspace) -> float:
    """The direction of most walls, modulo a quarter turn."""
    if min(workspace.wall_distance.shape) < 2:
        return 0.0
    slope_y, slope_x = np.gradient(ndimage.uniform_filter(workspace.wall_distance, 5))
    near = (
        workspace.targets
        & workspace.floor
        & (workspace.wall_distance < 3 * workspace.site.clearance)
    )
    slopes = slope_x[near] + 1j * slope_y[near]
    angle = float(np.angle((slopes**4).sum())) / 4
    return angle if abs(angle) > _SNAP_ANGLE else 0.0


def _window_joining(site: Site, own: Mask, border: float) -> tuple[Window, Mask]:
    """Around the region, widened until its pieces are connected within it; and their floor."""
    cells = int(border / site.grid.cell) + 2
    while True:
        window = bounding_window(own, cells)
        labels, _ = ndimage.label(site.floor[window], EIGHT_NEIGHBOURS)
        if np.ptp(labels[own[window]]) == 0 or cells > max(own.shape):
            return window, np.isin(labels, np.unique(labels[own[window]]))
        cells *= 3
