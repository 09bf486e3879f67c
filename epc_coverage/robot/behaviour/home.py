"""A robot's dock, or else its start: how far it is, where to approach it from, and the last bit."""

from __future__ import annotations

import itertools
import math

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.geometry.clearance import clearance
from epc_coverage.geometry.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.planning.grid_search import grid_distances
from epc_coverage.robot.jobs import LatestResult, Submit
from epc_coverage.world.access import own_site, usable_docks
from epc_coverage.world.parking import standby_places
from epc_coverage.world.site import Site

# The approach begins this far before the dock, or less where there is no room. Kobuki's infrared
# docking wants about a metre.
_APPROACHES = (0.9, 0.6, 0.4)
_CREEP = 0.1
_THERE, _ALIGNED = 0.015, 0.03
_NEARLY_THERE, _ROUGHLY_ALIGNED = 0.025, 0.08


class Home:
    """One place to go to when off duty. A robot without any stays where it is."""

    def __init__(
        self, site: Site, robot: int, search: Submit, place: tuple[float, ...], is_dock: bool = True
    ) -> None:
        self._site, self._robot, self._step = site, site.scenario.robots[robot], site.scenario.step
        self.place, self.is_dock = place, is_dock
        self.exists, self.spot = bool(place), np.array(place[:2])
        self._yaw = place[2] if len(place) > 2 else None
        self._is_there = False
        # Round the obstacles that the robot knows of, and through them.
        self._ways: list[LatestResult[tuple[Site, Floats]]] = [
            LatestResult(search) for _ in range(2)
        ]
        # On the floor, with a clear line to the spot.
        self.approach = self._find_approach(site) if self.exists else self.spot

    def seconds_from(self, pose: Pose, obstructed: Site) -> float:
        """At full speed round the obstacles, or else through them; 0 until a way is known."""
        for way, site in zip(self._ways, (obstructed, self._site), strict=True):
            if found := way.get(site, self._distances_on):
                searched, distances = found
                metres = float(distances[searched.nearest_floor_cell(pose.x, pose.y)])
                if metres < math.inf:
                    return metres / self._robot.speed + self._slowed_s(metres)
        return 0.0

    def creep(self, pose: Pose, horizon_s: float = 0.0) -> Velocity:
        """Straight onto the spot, then turn to its yaw. Still when there.

        A base with momentum is asked for what would get it there in `horizon_s`.
        """
        dx, dy = (self.spot - pose[:2]).tolist()
        away, seconds = math.hypot(dx, dy), max(self._step, horizon_s)
        if seconds > self._step:
            # Its pose jitters by millimetres, and must not send it round in circles.
            ahead = dx * math.cos(pose.yaw) + dy * math.sin(pose.yaw)
            has_arrived = away < _NEARLY_THERE and (self._is_there or ahead < _THERE / 3)
            near = 0.0 if has_arrived else _THERE / max(away, _THERE)
            self._is_there, aligned = has_arrived, max(_ROUGHLY_ALIGNED, near)
        else:
            self._is_there, aligned = away <= _THERE, _ALIGNED
        heading = self._yaw if self._is_there else math.atan2(dy, dx)
        turn = 0.0 if heading is None else wrap_angle(heading - pose.yaw)
        rate = max(min(turn / seconds, self._robot.turn_rate), -self._robot.turn_rate)
        if abs(turn) > aligned:
            return Velocity(0.0, rate)
        if self._is_there:
            return STILL
        return Velocity(min(away / seconds, _CREEP, self._robot.speed), rate)

    def _slowed_s(self, metres: float) -> float:
        """What zones with a speed limit add, if the way leads right through each of them."""
        return sum(
            min(metres, math.hypot(*np.ptp(zone.corners, axis=0)) + 2 * _APPROACHES[0])
            * max(1 / zone.speed - 1 / self._robot.speed, 0.0)
            for zone in self._site.scenario.zones
            if zone.speed
        )

    def _distances_on(self, site: Site) -> tuple[Site, Floats]:
        return site, site.derived(_distances_to, site.grid.cell_at(*self.approach))

    def _find_approach(self, site: Site) -> Floats:
        x, y = self.spot.tolist()
        for length in _APPROACHES if self._yaw is not None else ():
            start = Pose(x, y, self._yaw or 0.0).compose(Pose(-length, 0.0, 0.0))
            cell, radius = site.grid.cell_at(start.x, start.y), self._robot.radius
            wall_distance = clearance(
                site.wall_distance, site.grid.frame, start.x, start.y, x, y, radius
            )
            if site.grid.holds(*cell) and site.floor[cell] and wall_distance >= radius - 1e-9:
                return np.array(start[:2])
        row, col = site.nearest_floor_cell(x, y)
        if (row, col) == site.grid.cell_at(x, y):
            return self.spot
        return np.asarray(site.grid.centres(np.array([row]), np.array([col]))[0])


def _distances_to(site: Site, cell: tuple[int, int]) -> Floats:
    distances = np.full(site.grid.shape, np.inf, np.float32)
    if site.floor[cell]:
        distances[:] = site.grid.cell * grid_distances(site.floor, *cell)
    return distances


class Homes:
    """A robot's docks that it can use now, and where it waits without one."""

    def __init__(self, site: Site, robot: int, search: Submit) -> None:
        own, self._shared = own_site(site, robot), site.scenario.docks
        docks = usable_docks(site, robot)
        self._docks = {dock: Home(own, robot, search, dock.pose) for dock in docks}
        waits_at = site.derived(standby_places).get(robot) or site.scenario.robots[robot].start
        self._standby = Home(own, robot, search, waits_at or (), is_dock=False)
        self._own = list(self._docks.values()) if site.scenario.robots[robot].dock else []
        self._site = own

    def current(self, shared_dock: int | None) -> Home:
        if shared_dock is not None:
            return self._docks[self._shared[shared_dock]]
        return self._own[0] if self._own else self._standby

    @property
    def has_dock(self) -> bool:
        return bool(self._docks)

    def seconds_from(self, pose: Pose, obstructed: Site) -> float:
        """To the furthest dock, since the others may be taken."""
        sites = itertools.chain([obstructed], itertools.repeat(self._site))
        homes = zip(self._docks.values(), sites, strict=False)
        return max((home.seconds_from(pose, site) for home, site in homes), default=0.0)
