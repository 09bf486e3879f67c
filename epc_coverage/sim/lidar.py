"""A lidar with the URG-04LX's field of view, which sees walls and other robots."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.compiled import compiled
from epc_coverage.geometry.clearance import Frame, wall_distance_at
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.routes import Body
from epc_coverage.robot.messages import Scan
from epc_coverage.scenario.model import LidarMount
from epc_coverage.world.site import Site

MIN_RANGE, MAX_RANGE = 0.02, 5.6
# Every 2°, where the real one has 0.35°: enough to see a robot, at a sixth of the cost.
BEAMS = 121
FIELD_OF_VIEW = math.radians(240)


def scan(
    site: Site, pose: Pose, mount: LidarMount, bodies: Sequence[Body], stamp: float = 0.0
) -> Scan:
    first, step = -FIELD_OF_VIEW / 2, FIELD_OF_VIEW / (BEAMS - 1)
    discs = np.array(bodies, float).reshape(-1, 3)
    (x, y, yaw), sense = pose.compose(mount.pose), mount.handedness
    ranges = _cast(
        site.wall_distance, site.grid.frame, x, y, yaw + sense * first, sense * step, discs
    )
    return Scan(first, step, ranges, stamp)


@compiled
def _cast(
    wall_distance: Floats,
    frame: Frame,
    x: float,
    y: float,
    first: float,
    step: float,
    discs: Floats,
) -> Floats:
    cell = frame[2]
    ranges = np.empty(BEAMS, np.float32)
    for beam in range(BEAMS):
        dx, dy = math.cos(first + beam * step), math.sin(first + beam * step)
        echo = np.inf
        for disc_x, disc_y, radius in discs:
            along = (disc_x - x) * dx + (disc_y - y) * dy
            depth = radius**2 - ((disc_x - x) * dy - (disc_y - y) * dx) ** 2
            if along > 0 and depth >= 0:
                echo = min(echo, along - math.sqrt(depth))
        travelled = 0.0
        while travelled < min(echo, MAX_RANGE):
            free_for = wall_distance_at(
                wall_distance, frame, x + travelled * dx, y + travelled * dy
            )
            if free_for < 0:
                echo = travelled
            travelled += max(free_for - cell, cell / 4)
        ranges[beam] = echo if echo <= MAX_RANGE else np.inf
    return ranges
