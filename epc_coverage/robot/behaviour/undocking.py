"""Backs a robot off a real dock, whose contacts a turn on the spot would scrape."""

from __future__ import annotations

import math

from epc_coverage.geometry.clearance import clearance
from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.robot.messages import Beacon, Situation
from epc_coverage.world.site import Site

_WAY, _SPEED = 0.25, 0.08
# Further from its dock than this, a robot has been carried off it or never got there.
_AT_DOCK = 0.5
# The lidar does not look back, so this much is kept to where a beacon puts another robot.
_GAP = 0.15
# If the way is still not free by then, the robot turns on the spot after all.
_PATIENCE_S = 15.0


class Undocking:
    """Reverses a short way, once, after the robot has been on its dock."""

    def __init__(self, site: Site, robot: int) -> None:
        self._site, self._number, self._robot = site, robot, site.scenario.robots[robot]
        self._is_due, self._left = False, 0.0
        self._began: tuple[float, Pose] | None = None

    def on_dock(self) -> None:
        """The robot is on its dock, or may be pressed against it."""
        self._is_due, self._began = True, None

    def on_held(self, now: float) -> None:
        if self._began:
            self._began = now, self._began[1]

    def apply(self, site: Site) -> None:
        self._site = site

    def is_due(self, now: float, pose: Pose) -> bool:
        """For a robot that wants to leave: whether it must back off further first."""
        if not (self._is_due and self._robot.dock):
            return False
        began_at, start = self._began = self._began or (now, pose)
        left, radius = _WAY - start.distance_to(pose), self._robot.radius
        end, site = pose.compose(Pose(-left, 0.0, 0.0)), self._site
        self._is_due = (
            left > 0
            and now - began_at < _PATIENCE_S
            and math.dist(start[:2], self._robot.dock[:2]) < _AT_DOCK
            and clearance(site.wall_distance, site.grid.frame, *end[:2], *end[:2], radius)
            >= radius - 1e-9
        )
        self._left = left
        return self._is_due

    def velocity(self, situation: Situation) -> Velocity:
        others = (beacon for beacon in situation.beacons if beacon.robot != self._number)
        if any(self._is_behind(situation.pose, self._left, other) for other in others):
            return STILL
        return Velocity(-min(_SPEED, self._robot.speed), 0.0)

    def _is_behind(self, pose: Pose, way: float, other: Beacon) -> bool:
        """A neighbour in a row of docks is beside the robot, and comes no nearer."""
        x, y, _ = pose.inverse().compose(other.pose)
        reach = self._robot.radius + self._site.scenario.robots[other.robot].radius
        return x < -reach / 2 and math.hypot(min(x + way, 0.0), y) < reach + _GAP
