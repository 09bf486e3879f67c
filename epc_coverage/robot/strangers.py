"""What the lidar sees that neither the map nor a beacon explains: a robot without WiFi, say."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epc_coverage.planning.routes import Body
from epc_coverage.robot.messages import Scan
from epc_coverage.world.pose import Pose
from epc_coverage.world.scenario import Robot
from epc_coverage.world.site import Site

# Beyond its own body, a robot heeds echoes this near.
SIGHT = 0.8
# An echo this close to a wall or a known robot is taken to come from it. So is one within the
# margin of a wall, since the margin is what the user allows for errors of localisation.
_EXPLAINED = 0.08


def find_strangers(
    site: Site, robot: Robot, pose: Pose, scan: Scan, known: Sequence[Body]
) -> list[Body]:
    """One point-sized body per unexplained echo."""
    mount = robot.lidar_mount
    x, y, yaw = pose.compose(mount.pose)
    beams = np.flatnonzero((scan.ranges > 0) & (scan.ranges < robot.radius + SIGHT))
    angles = yaw + mount.handedness * (scan.first_angle + scan.angle_step * beams)
    echoes = scan.ranges[beams, None] * np.column_stack([np.cos(angles), np.sin(angles)]) + (x, y)
    # The poles that carry a TurtleBot2's plates stand in the lidar's view.
    echoes = echoes[np.hypot(*(echoes - pose[:2]).T) >= robot.radius]
    rows, cols = site.grid.cells_at(echoes)
    height, width = site.grid.shape
    strange = site.room[rows.clip(0, height - 1), cols.clip(0, width - 1)] > max(
        _EXPLAINED, site.grid.cell, site.scenario.margin
    )
    for body in known:
        strange &= np.hypot(*(echoes - body[:2]).T) > body.radius + _EXPLAINED
    return [Body(x, y, 0.0) for x, y in echoes[strange].tolist()]
