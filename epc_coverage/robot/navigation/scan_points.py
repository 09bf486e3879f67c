"""What the lidar sees that the map does not explain: a chair, a person, or another robot."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.compiled import compiled
from epc_coverage.geometry.clearance import Frame, wall_distance_at
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.routes import Body
from epc_coverage.robot.messages import Scan
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.site import Site

NO_ECHOES: Points = np.empty((0, 2))
# Beyond its own body, a robot steers clear of echoes within the first, and watches those within
# the second for movement.
SIGHT, WATCH = 0.8, 1.9
# An echo this close to a known body is taken to come from it.
_EXPLAINED = 0.08


class Echoes(NamedTuple):
    """A scan's echoes in the map, in the order of its beams."""

    # All within `SIGHT`, walls too.
    close: Points
    # Those within `WATCH` that no wall explains, and their beams.
    unmapped: Points
    beams: Ints


def place_echoes(site: Site, robot: RobotSpec, pose: Pose, scan: Scan) -> Echoes:
    mount, pose = scan.mount_on(robot), scan.taken_at or pose
    (x, y, yaw), sense = pose.compose(mount.pose), mount.handedness
    fan = x, y, yaw + sense * scan.first_angle, sense * scan.angle_step
    # The margin is what the user allows for errors of localisation.
    body = pose.x, pose.y, robot.radius, max(site.grid.cell, site.scenario.margin)
    ranges = np.ascontiguousarray(scan.ranges, np.float32)
    return Echoes(*_place(ranges, fan, body, site.wall_distance, site.grid.frame))


def not_from(bodies: Sequence[Body], echoes: Points) -> Points:
    if not (bodies and len(echoes)):
        return echoes
    return np.asarray(echoes[is_apart(np.array(bodies, float), echoes)])


@compiled
def is_apart(bodies: Floats, echoes: Points) -> Ints:
    """The indices of the echoes that come from none of the bodies, each a row of x, y, radius."""
    apart = np.ones(len(echoes), np.bool_)
    for k in range(len(echoes)):
        for x, y, radius in bodies:
            apart[k] &= math.hypot(echoes[k, 0] - x, echoes[k, 1] - y) > radius + _EXPLAINED
    return np.flatnonzero(apart)


@compiled
def within(echoes: Points, x: float, y: float, reach: float) -> Points:
    return echoes[(echoes[:, 0] - x) ** 2 + (echoes[:, 1] - y) ** 2 < reach**2]


def as_bodies(echoes: Points) -> list[Body]:
    return [Body(x, y, 0.0) for x, y in echoes.tolist()]


@compiled
def _place(
    ranges: Floats,
    fan: tuple[float, float, float, float],
    body: tuple[float, float, float, float],
    wall_distance: Floats,
    frame: Frame,
) -> tuple[Points, Points, Ints]:
    (lidar_x, lidar_y, first, step), (centre_x, centre_y, radius, margin) = fan, body
    close, unmapped = np.empty((len(ranges), 2)), np.empty((len(ranges), 2))
    beams, closes, count = np.empty(len(ranges), np.int64), 0, 0
    for beam in range(len(ranges)):
        if not 0 < ranges[beam] < radius + WATCH:
            continue
        x = lidar_x + ranges[beam] * math.cos(first + beam * step)
        y = lidar_y + ranges[beam] * math.sin(first + beam * step)
        # The poles that carry a TurtleBot2's plates stand in the lidar's view.
        if (x - centre_x) ** 2 + (y - centre_y) ** 2 < radius**2:
            continue
        if ranges[beam] < radius + SIGHT:
            close[closes, 0], close[closes, 1] = x, y
            closes += 1
        if wall_distance_at(wall_distance, frame, x, y) > margin:
            unmapped[count, 0], unmapped[count, 1], beams[count] = x, y, beam
            count += 1
    return close[:closes], unmapped[:count], beams[:count]
