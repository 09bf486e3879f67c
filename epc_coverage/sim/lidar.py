"""A robot's lidar, which sees walls, robots and people."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats
from epc_coverage.compiled import compiled, inlined
from epc_coverage.geometry.clearance import Frame
from epc_coverage.geometry.pose import Pose
from epc_coverage.geometry.ray import cast_ray
from epc_coverage.planning.routes import Body
from epc_coverage.robot.messages import Scan
from epc_coverage.scenario.conditions import Conditions
from epc_coverage.scenario.robot_spec import Lidar, RobotSpec
from epc_coverage.world.site import Site

# Degrees between beams. A URG-04LX has 0.35: this is enough to see a robot, at a sixth of the cost.
_SPACING = 2
# The walls' offsets from the map: a tile of so many cells of this size, smooth over so many.
_TILE, _TILE_CELL, _SMOOTH_CELLS = 256, 0.1, 5
_NO_OFFSETS = np.zeros((2, 1, 1))
# A beam that grazes a wall is moved by no more than its offset over this.
_GRAZING = 0.2


class Flaws:
    """The noise of all lidars, and the fixed field by which the walls lie off the map."""

    def __init__(self, conditions: Conditions, random: np.random.Generator) -> None:
        self._noise, self._random, self.offsets = conditions.scan_noise, random, _NO_OFFSETS
        if conditions.map_error:
            rough = random.standard_normal((2, _TILE, _TILE))
            smooth = ndimage.gaussian_filter(rough, (0, _SMOOTH_CELLS, _SMOOTH_CELLS), mode="wrap")
            self.offsets = smooth * conditions.map_error / smooth.std()

    def noise(self, beams: int) -> Floats:
        return self._random.normal(0, self._noise, beams) if self._noise else np.zeros(beams)


def fan_of(lidar: Lidar) -> tuple[float, float, int]:
    """The angle of the first beam, that between two, and their number."""
    gaps = round(math.degrees(lidar.field_of_view) / _SPACING)
    sector = math.radians(gaps * _SPACING)
    return -sector / 2, sector / gaps, gaps + (not lidar.sees_all_round)


def scan(
    site: Site,
    pose: Pose,
    robot: RobotSpec,
    bodies: Sequence[Body],
    stamp: float = 0.0,
    flaws: Flaws | None = None,
) -> Scan:
    lidar, mount, (first, step, beams) = robot.lidar, robot.lidar_mount, fan_of(robot.lidar)
    discs = np.array(bodies, float).reshape(-1, 3)
    (x, y, yaw), sense = pose.compose(mount.pose), mount.handedness
    offsets, noise = (
        (flaws.offsets, flaws.noise(beams)) if flaws else (_NO_OFFSETS, np.zeros(beams))
    )
    fan = x, y, yaw + sense * first, sense * step, lidar.min_range, lidar.max_range
    ranges = _cast(site.wall_distance, site.grid.frame, fan, discs, offsets, noise)
    return Scan(first, step, ranges, stamp)


@compiled
def _cast(
    wall_distance: Floats,
    frame: Frame,
    fan: tuple[float, float, float, float, float, float],
    discs: Floats,
    offsets: Floats,
    noise: Floats,
) -> Floats:
    x, y, first, step, nearest, furthest = fan
    ranges, tile = np.empty(len(noise), np.float32), offsets.shape[1]
    dx, dy, cos, sin = (
        math.cos(first - step),
        math.sin(first - step),
        math.cos(step),
        math.sin(step),
    )
    for beam in range(len(noise)):
        dx, dy = cos * dx - sin * dy, sin * dx + cos * dy
        echo = _nearest_disc(discs, x, y, dx, dy)
        wall, axis = cast_ray(wall_distance, frame, x, y, dx, dy, min(echo, furthest))
        if wall < echo:
            row = math.floor((y + wall * dy) / _TILE_CELL) % tile
            col = math.floor((x + wall * dx) / _TILE_CELL) % tile
            across = dy if axis else dx
            echo = wall + offsets[axis, row, col] / math.copysign(
                max(abs(across), _GRAZING), across
            )
        ranges[beam] = max(echo + noise[beam], 0.0) if echo <= furthest else np.inf
        if echo < nearest:
            ranges[beam] = np.nan
    return ranges


@inlined
def _nearest_disc(discs: Floats, x: float, y: float, dx: float, dy: float) -> float:
    nearest = np.inf
    for k in range(len(discs)):
        to_x, to_y = discs[k, 0] - x, discs[k, 1] - y
        along, depth = to_x * dx + to_y * dy, discs[k, 2] ** 2 - (to_x * dy - to_y * dx) ** 2
        if along > 0 and depth >= 0:
            nearest = min(nearest, along - math.sqrt(depth))
    return nearest
