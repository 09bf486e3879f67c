"""Regions, robots, obstacles and docks as RViz markers, all in the map's frame."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from epc_coverage.arrays import Ints, Points
from epc_coverage.fleet.status import SILENT
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.robot.messages import FAILED, Beacon, Hazards
from epc_coverage.ros.common.conversions import fill_pose, to_header
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

_SLICES = 12
_FADED = 0.35
_ORANGE, _RED = ColorRGBA(r=1.0, g=0.55, a=1.0), ColorRGBA(r=0.85, a=1.0)


def region_markers(site: Site, regions: Sequence[Region | None]) -> MarkerArray:
    markers = []
    for number, region in enumerate(regions):
        marker = _marker("regions", number, Marker.TRIANGLE_LIST, (1.0, 1.0, 1.0), alpha=0.3)
        if region is None or not region.mask.any():
            marker.action = Marker.DELETE
        else:
            marker.points = _points(_triangles(site, region), height=0.01)
        markers.append(marker)
    return MarkerArray(markers=markers)


def robot_markers(site: Site, beacons: Iterable[Beacon], plans: dict[int, Points]) -> MarkerArray:
    markers = []
    for number, _, pose, status in beacons:
        robot = site.scenario.robots[number]
        body = _body(number, robot.radius, _FADED if status.state in (SILENT, FAILED) else 1.0)
        label = _marker("names", number, Marker.TEXT_VIEW_FACING, (0.0, 0.0, 0.3))
        label.text = f"{robot.name}:{status.state}"
        if status.charge is not None:
            label.text += f":{status.charge:.0%}"
        for marker, height in ((body, 0.1), (label, 0.7)):
            fill_pose(marker.pose, pose)
            marker.pose.position.z = height
        markers += [body, label]
    for number, plan in plans.items():
        line = _marker("plans", number, Marker.LINE_STRIP, (0.03, 0.0, 0.0))
        line.points = _points(np.vstack([plan[::3], plan[-1:]]), height=0.02)
        line.action = Marker.ADD if len(plan) else Marker.DELETE
        markers.append(line)
    return MarkerArray(markers=markers)


def obstacle_markers(site: Site, obstacles: Sequence[Ints]) -> MarkerArray:
    """The flat cells that each robot keeps clear of, and a pad where it docks."""
    grid, markers = site.grid, []
    for number, (robot, cells) in enumerate(zip(site.scenario.robots, obstacles, strict=True)):
        blocks = _marker("obstacles", number, Marker.CUBE_LIST, (grid.cell, grid.cell, 0.3))
        blocks.points = _points(grid.centres_of(cells), height=0.15)
        blocks.action = Marker.ADD if len(cells) else Marker.DELETE
        markers.append(blocks)
        if robot.dock:
            side = 2.4 * robot.radius
            pad = _marker("docks", number, Marker.CUBE, (side, side, 0.04), alpha=0.7)
            fill_pose(pad.pose, Pose(*(*robot.dock, 0.0)[:3]))
            markers.append(pad)
    return MarkerArray(markers=markers)


def hazard_markers(site: Site, hazards: Sequence[Hazards]) -> MarkerArray:
    """What any robot has felt. They stand taller than the obstacles that hold the same cells."""
    markers, side = [], 1.2 * site.grid.cell
    for kind, colour in (("bumps", _ORANGE), ("cliffs", _RED)):
        cells = sorted({cell for each in hazards for cell in getattr(each, kind)})
        posts = _marker(kind, 0, Marker.CUBE_LIST, (side, side, 0.4))
        posts.points = _points(site.grid.centres_of(np.array(cells, np.int64)), height=0.2)
        posts.color, posts.action = colour, Marker.ADD if cells else Marker.DELETE
        markers.append(posts)
    return MarkerArray(markers=markers)


def _body(number: int, radius: float, alpha: float) -> Marker:
    """A disc in the robot's colour, whose black slice points ahead."""
    body = _marker("bodies", number, Marker.TRIANGLE_LIST, (radius, radius, 1.0), alpha)
    body.points = _unit_disc()
    body.colors = [ColorRGBA(a=alpha)] + [body.color] * (_SLICES - 1)
    return body


@functools.cache
def _unit_disc() -> list[Point]:
    angles = (np.arange(_SLICES + 1) - 0.5) * 2 * np.pi / _SLICES
    rim = np.column_stack([np.cos(angles), np.sin(angles)])
    slices = np.stack([np.zeros((_SLICES, 2)), rim[:-1], rim[1:]], axis=1)
    return _points(slices.reshape(-1, 2), height=0.0)


def _triangles(site: Site, region: Region) -> Points:
    """Two for each run of cells in a row."""
    rows, cols = np.nonzero(np.diff(np.pad(region.mask, ((0, 0), (1, 1))), axis=1))
    bottom, left, right = rows[::2], cols[::2], cols[1::2]
    x = np.column_stack([left, right, right, left, right, left]).ravel()
    y = (bottom[:, None] + [0, 0, 1, 0, 1, 1]).ravel()
    return np.asarray(
        np.column_stack([x, y]) * site.grid.cell + site.grid.crop(region.window).origin
    )


def _points(points: Points, height: float) -> list[Point]:
    return [Point(x=x, y=y, z=height) for x, y in points.tolist()]


def _marker(
    group: str, number: int, kind: int, scale: tuple[float, float, float], alpha: float = 1.0
) -> Marker:
    red, green, blue = robot_colour(number)
    marker = Marker(header=to_header(0.0), ns=group, id=number, type=kind)
    marker.color = ColorRGBA(r=red, g=green, b=blue, a=alpha)
    marker.scale.x, marker.scale.y, marker.scale.z = scale
    return marker
