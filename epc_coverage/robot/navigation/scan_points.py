"""What the lidar sees that the map does not explain: a chair, or a robot with or without WiFi."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epc_coverage.arrays import Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.routes import Body
from epc_coverage.robot.messages import Scan
from epc_coverage.scenario.model import RobotSpec
from epc_coverage.world.site import Site

NO_ECHOES: Points = np.empty((0, 2))
# Beyond its own body, a robot heeds echoes this near.
SIGHT = 0.8
# An echo this close to a known robot is taken to come from it.
_EXPLAINED = 0.08


def unmapped_echoes(site: Site, robot: RobotSpec, pose: Pose, scan: Scan) -> Points:
    mount = robot.lidar_mount
    x, y, yaw = pose.compose(mount.pose)
    beams = np.flatnonzero((scan.ranges > 0) & (scan.ranges < robot.radius + SIGHT))
    angles = yaw + mount.handedness * (scan.first_angle + scan.angle_step * beams)
    echoes = scan.ranges[beams, None] * np.column_stack([np.cos(angles), np.sin(angles)]) + (x, y)
    # The poles that carry a TurtleBot2's plates stand in the lidar's view.
    echoes = echoes[np.hypot(*(echoes - pose[:2]).T) >= robot.radius]
    rows, cols = site.grid.cells_at(echoes)
    height, width = site.grid.shape
    wall_distance = site.wall_distance[rows.clip(0, height - 1), cols.clip(0, width - 1)]
    # The margin is what the user allows for errors of localisation.
    return np.asarray(echoes[wall_distance > max(site.grid.cell, site.scenario.margin)])


def not_from(bodies: Sequence[Body], echoes: Points) -> Points:
    for body in bodies:
        echoes = echoes[np.hypot(*(echoes - body[:2]).T) > body.radius + _EXPLAINED]
    return echoes


def as_bodies(echoes: Points) -> list[Body]:
    return [Body(x, y, 0.0) for x, y in echoes.tolist()]
