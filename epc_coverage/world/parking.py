"""Places by a wall where a robot can stand for hours, and close no way."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Mask
from epc_coverage.geometry.geodesic import travel_seconds
from epc_coverage.geometry.grid import Grid
from epc_coverage.geometry.polygon import Corner
from epc_coverage.geometry.pose import Pose
from epc_coverage.world.access import home_floor, own_site, site_of_kind, usable_docks
from epc_coverage.world.opening_hours import when_most_is_closed
from epc_coverage.world.site import Site
from epc_coverage.world.starts import PLACING_GAP, entry_cell, fault_of_place

# Floor that must be left joined round a robot, beyond what it blocks.
_WAY_ROUND = 0.5
# Kept free before a dock, for the approach and for turning at its start.
_BEFORE_DOCK = 1.2


class Parking:
    """Hands out such places one by one, clear of the docks and of each other."""

    def __init__(self, site: Site) -> None:
        self._site, self._widest = site, max(robot.radius for robot in site.scenario.robots)
        kinds = (site_of_kind(site, kind) for kind in range(len(site.floors) or 1))
        # Per kind of robot, its radius and what it can drive on while every place is taken.
        self._passable = [(own.clearance - site.scenario.margin, own.floor.copy()) for own in kinds]
        # From each cell to the nearest body on a place, or on its way onto a dock.
        self._room = np.full(site.grid.shape, np.inf)
        for dock in site.scenario.all_docks:
            users = (robot.radius for robot in site.scenario.robots if dock in robot.docks)
            self._take(dock.pose[:2], radius := max(users, default=0.0))
            for way in (
                np.linspace(0, _BEFORE_DOCK, 7) if len(dock.pose) == len(Pose._fields) else ()
            ):
                before = Pose(*dock.pose).compose(Pose(-way, 0.0, 0.0))
                np.minimum(self._room, self._away(before[:2]) - radius, out=self._room)

    def place(self, robot: int, near: Corner, may_be_tight: bool = False) -> Corner | None:
        """The nearest one that the robot can drive to; None if there is no room.

        A place is tight if no robot could pass between it and the next.
        """
        site, radius = self._site, self._site.scenario.robots[robot].radius
        floor, origin = home_floor(site, robot), np.zeros(site.grid.shape, bool)
        origin[site.grid.cell_at(*_nearest(site, robot, near))] = True
        away = travel_seconds(site.grid, origin, floor, 1.0)
        is_tight = self._room < radius + 2 * self._widest + 2 * PLACING_GAP
        is_vacant = self._room >= radius + PLACING_GAP if may_be_tight else ~is_tight
        rows, cols = np.nonzero(is_vacant & floor & np.isfinite(away))
        keys = away.round(3), is_tight, ndimage.binary_erosion(floor)
        spots = site.grid.centres(rows, cols)[np.lexsort([key[rows, cols] for key in keys])]
        for x, y in spots.round(6).tolist():
            blocked = ((cells, radius + other + PLACING_GAP) for other, cells in self._passable)
            if not any(_closes_a_way(site.grid, cells, (x, y), reach) for cells, reach in blocked):
                self._take((x, y), radius)
                return x, y
        return None

    def roomiest_place(self, robot: int) -> Corner:
        """As far from the docks and the others as can be, though it may be in the way."""
        site = self._site
        cell = np.argmax(np.where(home_floor(site, robot), self._room, -np.inf))
        x, y = site.grid.centres_of(np.array([cell]))[0].tolist()
        self._take((x, y), site.scenario.robots[robot].radius)
        return x, y

    def _take(self, spot: Sequence[float], radius: float) -> None:
        away = self._away(spot)
        np.minimum(self._room, away - radius, out=self._room)
        for other, cells in self._passable:
            cells &= away >= radius + other + PLACING_GAP

    def _away(self, spot: Sequence[float]) -> Floats:
        xs, ys = self._site.grid.axes()
        return np.asarray(np.hypot(xs - spot[0], ys - spot[1]))


def standby_places(site: Site) -> dict[int, Corner]:
    """By robot, where it waits if it has no dock to go to, and no start that is always open."""
    shut, places = when_most_is_closed(site), {}
    parking = Parking(shut)
    for number, robot in enumerate(site.scenario.robots):
        docks = usable_docks(shut, number)
        home = (docks or robot.docks)[0].pose if robot.docks else robot.start
        if home and not (robot.dock and docks) and not _can_stay_at_start(shut, number):
            place = parking.place(number, (home[0], home[1]), may_be_tight=True)
            places[number] = place or parking.roomiest_place(number)
    return places


def _can_stay_at_start(site: Site, number: int) -> bool:
    robot, own = site.scenario.robots[number], own_site(site, number)
    if robot.docks or not robot.start:
        return False
    x, y = robot.start[:2]
    is_reached = entry_cell(own.grid, own.free, home_floor(site, number), x, y) is not None
    return not site.closed or (
        is_reached and not fault_of_place(robot, (), own.grid, own.free, x, y)
    )


def _nearest(site: Site, robot: int, near: Corner) -> Corner:
    own = own_site(site, robot)
    row, col = replace(own, pieces=own.pieces * home_floor(site, robot)).nearest_floor_cell(*near)
    x, y = site.grid.centres(np.array([row]), np.array([col]))[0].tolist()
    return x, y


def _closes_a_way(grid: Grid, passable: Mask, spot: Corner, blocked: float) -> bool:
    x, y = spot
    window = grid.window_around(x, y, blocked + max(_WAY_ROUND, math.sqrt(2) * grid.cell))
    xs, ys = grid.crop(window).axes()
    pieces, _ = ndimage.label(passable[window], EIGHT_NEIGHBOURS)
    is_near = np.hypot(xs - x, ys - y) < blocked
    return any(
        ndimage.label((pieces == piece) & ~is_near, EIGHT_NEIGHBOURS)[1] != 1
        for piece in np.unique(pieces[is_near & passable[window]])
    )
