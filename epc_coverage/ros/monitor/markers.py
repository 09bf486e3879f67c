"""Regions, robots, obstacles and docks as RViz markers, all in the map's frame."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence

import numpy as np
from geometry_msgs.msg import Point
from scipy import ndimage
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from epc_coverage.arrays import Ints, Mask, Points
from epc_coverage.deploy.rviz import FittedView, fitted_view
from epc_coverage.fleet.status import SILENT
from epc_coverage.geometry.grid import Grid, bounding_window
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.robot.messages import FAILED, Beacon, Hazards
from epc_coverage.ros.common.conversions import fill_pose, to_header
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site
from epc_coverage.world.zone_cells import shut_cells

_SLICES = 12
_ORANGE, _RED = ColorRGBA(r=1.0, g=0.55, a=1.0), ColorRGBA(r=0.95, a=1.0)
_VIOLET, _BLACK = ColorRGBA(r=0.62, g=0.45, b=0.85, a=1.0), ColorRGBA(a=1.0)
# From the floor up. Each has a height of its own, so that none flickers through another.
_LAYERS = "keepouts regions docks obstacles plans bumps cliffs pointers bodies names"
_HEIGHTS = {group: 0.02 * (n + 1) for n, group in enumerate(_LAYERS.split())}
# RViz sizes everything in metres. These are pixels of the fitted view, to suit any floor.
_TEXT_PX, _OUTLINE_PX, _PLAN_PX, _HAZARD_PX = 16, 3, 2, 6
# On a floor so large that one has to zoom in, larger marks would hide it.
_LARGEST_PIXEL = 0.08
# The mean width of a letter in RViz's font, with some to spare, as a share of its height.
_LETTER_WIDTH = 0.5
# The rows that a name may take, counted from its robot: above, below, further above, and so on.
_ROWS = np.outer(np.arange(1, 7), [1, -1]).ravel()


def region_markers(site: Site, regions: Sequence[Region | None]) -> MarkerArray:
    """Outlines, since a tint cannot be told from the colours of the field beneath it."""
    markers = []
    width = max(1, round(_OUTLINE_PX * _pixel(site) / site.grid.cell))
    for number, region in enumerate(regions):
        if region is None or not region.mask.any():
            markers.append(_patch("regions", number, np.empty((0, 2)), _shade(number)))
            continue
        grid, cells = _covered_from(site, region)
        outline = cells & ~ndimage.binary_erosion(cells, np.ones((3, 3)), iterations=width)
        markers.append(_patch("regions", number, _triangles(grid, outline), _shade(number)))
    return MarkerArray(markers=markers)


def robot_markers(site: Site, beacons: Iterable[Beacon], plans: dict[int, Points]) -> MarkerArray:
    beacons = list(beacons)
    markers = [_body(site, beacon) for beacon in beacons] + _names(site, beacons)
    width = _PLAN_PX * _pixel(site)
    for number, plan in plans.items():
        line = _marker("plans", number, Marker.LINE_STRIP, (width, 0.0, 0.0), _shade(number))
        markers.append(_with_points(line, np.vstack([plan[::3], plan[-1:]])))
    return MarkerArray(markers=markers)


def obstacle_markers(site: Site, obstacles: Sequence[Ints]) -> MarkerArray:
    """The keep-outs, the flat cells that each robot keeps clear of, and a pad where it docks."""
    grid, markers = site.grid, [site.derived(_keepouts)]
    for number, (robot, cells) in enumerate(zip(site.scenario.robots, obstacles, strict=True)):
        centres = grid.centres_of(cells)
        markers.append(_squares("obstacles", number, centres, grid.cell, _shade(number)))
        if robot.dock:
            markers.append(_pad(number, robot.dock, robot.radius, _colour(number)))
    widest = max(robot.radius for robot in site.scenario.robots)
    for number, dock in enumerate(site.scenario.docks, len(obstacles)):
        markers.append(_pad(number, dock.pose, widest, ColorRGBA(r=0.3, g=0.3, b=0.3)))
    return MarkerArray(markers=markers)


def _pad(number: int, dock: tuple[float, ...], radius: float, colour: ColorRGBA) -> Marker:
    colour.a = 0.45
    pad = _marker("docks", number, Marker.CUBE, (2.4 * radius, 2.4 * radius, 0.01), colour)
    fill_pose(pad.pose, Pose(*(*dock, 0.0)[:3]))
    pad.pose.position.z = _HEIGHTS["docks"]
    return pad


def hazard_markers(site: Site, hazards: Sequence[Hazards]) -> MarkerArray:
    """What any robot has felt. It lies on top of the obstacles that hold the same cells."""
    markers, side = [], max(site.grid.cell, _HAZARD_PX * _pixel(site))
    for kind, colour in (("bumps", _ORANGE), ("cliffs", _RED)):
        cells = np.array(sorted({c for each in hazards for c in getattr(each, kind)}), np.int64)
        markers.append(_squares(kind, 0, site.grid.centres_of(cells), side, colour))
    return MarkerArray(markers=markers)


def _body(site: Site, beacon: Beacon) -> Marker:
    """A disc in the robot's colour, whose black slice points ahead."""
    number, _, pose, status = beacon
    radius = site.scenario.robots[number].radius
    # Mixed with white, since RViz ignores the alpha of triangles that have a colour each.
    colour = _colour(number, towards=1.0, by=0.65 if status.state in (SILENT, FAILED) else 0.0)
    body = _marker("bodies", number, Marker.TRIANGLE_LIST, (radius, radius, 1.0), colour)
    body.points = _unit_disc()
    body.colors = [_BLACK] + [colour] * (_SLICES - 1)
    fill_pose(body.pose, pose)
    body.pose.position.z = _HEIGHTS["bodies"]
    return body


def _names(site: Site, beacons: Sequence[Beacon]) -> list[Marker]:
    """Each robot's name, state and charge, with a line to it in case others stand near."""
    height, markers = _TEXT_PX * _pixel(site), []
    robots = [site.scenario.robots[number] for number, *_ in beacons]
    # Boxes, as a centre and half the sides: first the bodies, then the names that have a place.
    taken = np.array(
        [(*b.pose[:2], r.radius, r.radius) for b, r in zip(beacons, robots, strict=True)]
    )
    for (number, _, pose, status), robot in zip(beacons, robots, strict=True):
        text = f"{robot.name} {status.state}"
        if status.charge is not None:
            text += f" {status.charge:.0%}"
        half = np.array([_LETTER_WIDTH * len(text), 1.0]) * height / 2
        place = _free_place(site.derived(fitted_view), pose, robot.radius, half, taken)
        taken = np.vstack([taken, [*place, *half]])
        dark = _colour(number, towards=0.0, by=0.75)
        # Unless scale.x gives the width of a space, RViz leaves a huge gap.
        name = _marker("names", number, Marker.TEXT_VIEW_FACING, (height / 2, 0.0, height), dark)
        name.text, name.pose.position = text, _points(place[None], _HEIGHTS["names"])[0]
        line = _marker("pointers", number, Marker.LINE_STRIP, (_pixel(site), 0.0, 0.0), dark)
        end = np.clip(pose[:2], place - half, place + half)
        markers += [name, _with_points(line, np.array([pose[:2], end]))]
    return markers


def _free_place(view: FittedView, pose: Pose, radius: float, half: Points, taken: Points) -> Points:
    """The nearest place for a box that is in view and clear of the others, or else the clearest."""
    leeway = np.maximum(view.half_sides - half, 0.0)
    inwards = np.clip(pose.x, view.x - leeway[0], view.x + leeway[0]) - pose.x
    places = np.empty((len(_ROWS), 2))
    places[:, 0] = pose.x + np.clip(inwards, -half[0], half[0])
    places[:, 1] = pose.y + np.sign(_ROWS) * (radius - half[1]) + _ROWS * 2.1 * half[1]
    overlaps = (np.abs(places[:, None] - taken[:, :2]) < half + taken[:, 2:]).all(axis=2)
    out_of_view = np.abs(places[:, 1] - view.y) > leeway[1]
    return np.asarray(places[np.argmin(overlaps.sum(axis=1) + out_of_view)])


def _keepouts(site: Site) -> Marker:
    """With the zones that are closed."""
    shut = ~site.free | shut_cells(site.scenario.zones, site.closed, site.grid)
    return _patch("keepouts", 0, _triangles(site.grid, site.mapped_free & shut), _VIOLET)


def _covered_from(site: Site, region: Region) -> tuple[Grid, Mask]:
    """The coverable cells that belong with a region. Its own edge would hide a lap of the walls."""
    owned = np.zeros(site.grid.shape, bool)
    owned[region.window] = region.mask
    if site.floors:
        return site.grid.crop(region.window), region.mask
    reach = min(robot.coverage_radius for robot in site.scenario.robots)
    window = bounding_window(owned, border=int(reach / site.grid.cell) + 1)
    indices = site.cell_index[window]
    return site.grid.crop(window), (indices >= 0) & owned.ravel()[site.anchors[indices]]


def _pixel(site: Site) -> float:
    return min(1 / site.derived(fitted_view).scale, _LARGEST_PIXEL)


@functools.cache
def _unit_disc() -> list[Point]:
    angles = (np.arange(_SLICES + 1) - 0.5) * 2 * np.pi / _SLICES
    rim = np.column_stack([np.cos(angles), np.sin(angles)])
    slices = np.stack([np.zeros((_SLICES, 2)), rim[:-1], rim[1:]], axis=1)
    return _points(slices.reshape(-1, 2), height=0.0)


def _triangles(grid: Grid, mask: Mask) -> Points:
    """Two for each run of cells in a row."""
    rows, cols = np.nonzero(np.diff(np.pad(mask, ((0, 0), (1, 1))), axis=1))
    bottom, left, right = rows[::2], cols[::2], cols[1::2]
    x = np.column_stack([left, right, right, left, right, left]).ravel()
    y = (bottom[:, None] + [0, 0, 1, 0, 1, 1]).ravel()
    return np.asarray(np.column_stack([x, y]) * grid.cell + grid.origin)


def _patch(group: str, number: int, corners: Points, colour: ColorRGBA) -> Marker:
    patch = _marker(group, number, Marker.TRIANGLE_LIST, (1.0, 1.0, 1.0), colour)
    # With a colour for each triangle, RViz's lighting leaves the hue alone.
    patch.colors = [colour] * (len(corners) // 3)
    return _with_points(patch, corners)


def _squares(group: str, number: int, centres: Points, side: float, colour: ColorRGBA) -> Marker:
    """Not cubes, which RViz shades nearly black when they are seen from above."""
    return _with_points(_marker(group, number, Marker.POINTS, (side, side, 0.0), colour), centres)


def _with_points(marker: Marker, points: Points) -> Marker:
    marker.points = _points(points, _HEIGHTS[marker.ns])
    marker.action = Marker.ADD if len(points) else Marker.DELETE
    return marker


def _points(points: Points, height: float) -> list[Point]:
    return [Point(x=x, y=y, z=height) for x, y in points.tolist()]


def _shade(number: int) -> ColorRGBA:
    """Dark enough to show on the pale field, and light enough to read a name on."""
    return _colour(number, towards=0.0, by=0.2)


def _colour(number: int, towards: float = 0.0, by: float = 0.0) -> ColorRGBA:
    """A robot's colour, mixed with a share of black (0) or white (1)."""
    red, green, blue = (part + by * (towards - part) for part in robot_colour(number))
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)


def _marker(
    group: str, number: int, kind: int, scale: tuple[float, float, float], colour: ColorRGBA
) -> Marker:
    marker = Marker(header=to_header(0.0), ns=group, id=number, type=kind, color=colour)
    marker.scale.x, marker.scale.y, marker.scale.z = scale
    return marker
