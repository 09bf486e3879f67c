"""Backs a robot off a real dock, whose contacts a turn on the spot would scrape."""

from __future__ import annotations

import math

from epc_coverage.geometry.clearance import clearance
from epc_coverage.geometry.pose import Pose, Velocity
from epc_coverage.robot.behaviour.dock_contact import nearest_dock
from epc_coverage.robot.control.motion import STOP, Drive, Motion, Undock
from epc_coverage.robot.messages import Beacon, Situation
from epc_coverage.world.site import Site

_WAY, _SPEED = 0.25, 0.08
# Further from its dock than this, a robot has been carried off it or never got there.
_AT_DOCK = 0.5
# The lidar does not look back, so this much is kept to where a beacon puts another robot.
_GAP = 0.15
# If the way is still not free by then, the robot turns on the spot after all.
_PATIENCE_S = 15.0
# A server may reverse this far, and take this long.
_SERVERS_WAY, _SERVERS_PATIENCE_S = 0.5, 45.0


class Undocking:
    """Reverses a short way, or has a server do that, once after each stay on the dock."""

    def __init__(self, site: Site, robot: int, has_server: bool = False) -> None:
        self._site, self._number, self._robot = site, robot, site.scenario.robots[robot]
        self._is_due, self._left = False, 0.0
        self._has_server = self._server_drives = has_server
        self._began: tuple[float, Pose] | None = None

    def on_dock(self) -> None:
        """The robot is on its dock, or may be pressed against it."""
        self._is_due, self._began = True, None
        self._server_drives = self._has_server

    def on_server_ended(self, has_undocked: bool, now: float) -> None:
        """A server refuses a robot that is only pressed against the dock, which then reverses."""
        self._is_due &= not has_undocked
        self._server_drives = False
        self.on_held(now)

    def on_server_unavailable(self) -> None:
        self._server_drives = False

    def on_held(self, now: float) -> None:
        if self._began:
            self._began = now, self._began[1]

    def apply(self, site: Site) -> None:
        self._site, self._robot = site, site.scenario.robots[self._number]

    def is_due(self, now: float, pose: Pose) -> bool:
        """For a robot that wants to leave: whether it must back off further first."""
        if not (self._is_due and self._robot.docks):
            return False
        began_at, start = self._began = self._began or (now, pose)
        is_at_dock = nearest_dock(self._robot.docks, start)[1] < _AT_DOCK
        if self._server_drives:
            self._left = max(_SERVERS_WAY - start.distance_to(pose), 0.0)
            self._is_due = is_at_dock and now - began_at < _SERVERS_PATIENCE_S
            return self._is_due
        left, radius = _WAY - start.distance_to(pose), self._robot.radius
        end, site = pose.compose(Pose(-left, 0.0, 0.0)), self._site
        self._is_due = (
            left > 0
            and now - began_at < _PATIENCE_S
            and is_at_dock
            and clearance(site.wall_distance, site.grid.frame, *end[:2], *end[:2], radius)
            >= radius - 1e-9
        )
        self._left = left
        return self._is_due

    def motion(self, situation: Situation) -> Motion:
        others = (beacon for beacon in situation.beacons if beacon.robot != self._number)
        if any(self._is_behind(situation.pose, self._left, other) for other in others):
            return STOP
        if self._server_drives:
            return Undock()
        return Drive(Velocity(-min(_SPEED, self._robot.speed), 0.0))

    def _is_behind(self, pose: Pose, way: float, other: Beacon) -> bool:
        """A neighbour in a row of docks is beside the robot, and comes no nearer."""
        x, y, _ = pose.inverse().compose(other.pose)
        reach = self._robot.radius + self._site.scenario.robots[other.robot].radius
        return x < -reach / 2 and math.hypot(min(x + way, 0.0), y) < reach + _GAP
