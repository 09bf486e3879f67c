"""A robot's dock, or else its start: how far it is, where to approach it from, and the last bit."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.geometry.clearance import clearance
from epc_coverage.geometry.geodesic import geodesic_distance
from epc_coverage.geometry.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.scenario.model import RobotSpec
from epc_coverage.world.site import Site

# The approach begins this far before the dock, or less where there is no room. Kobuki's infrared
# docking wants about a metre.
_APPROACHES = (0.9, 0.6, 0.4)
_CREEP = 0.1
_THERE, _ALIGNED = 0.015, 0.03


class Home:
    def __init__(self, site: Site, robot: RobotSpec, place: tuple[float, ...]) -> None:
        self._robot, self._step = robot, site.scenario.step
        self.spot = np.array(place[:2])
        self._yaw = place[2] if len(place) > 2 else None
        # On the floor, with a clear line to the spot.
        self.approach = self._find_approach(site)
        self._site: Site | None = None
        self._distances: Floats = np.empty(0)

    def seconds_from(self, site: Site, pose: Pose) -> float:
        """At full speed over a site, which may have obstacles; infinite if there is no way."""
        if site is not self._site:
            self._site, self._distances = site, np.full(site.grid.shape, np.inf, np.float32)
            if site.floor[site.grid.cell_at(*self.approach)]:
                self._distances[:] = geodesic_distance(site.grid, site.floor, *self.approach)
        return float(self._distances[site.nearest_floor_cell(pose.x, pose.y)]) / self._robot.speed

    def creep(self, pose: Pose) -> Velocity:
        """Straight onto the spot, then turn to its yaw. Still when there."""
        dx, dy = (self.spot - pose[:2]).tolist()
        away = math.hypot(dx, dy)
        heading = math.atan2(dy, dx) if away > _THERE else self._yaw
        turn = 0.0 if heading is None else wrap_angle(heading - pose.yaw)
        rate = max(min(turn / self._step, self._robot.turn_rate), -self._robot.turn_rate)
        if abs(turn) > _ALIGNED:
            return Velocity(0.0, rate)
        if away <= _THERE:
            return STILL
        return Velocity(min(away / self._step, _CREEP, self._robot.speed), rate)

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
