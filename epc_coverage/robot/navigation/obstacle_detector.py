"""What is around a robot at one step, from beacons and its lidar."""

from __future__ import annotations

import math
from typing import NamedTuple

from epc_coverage.arrays import Points
from epc_coverage.planning.routes import Body
from epc_coverage.robot.jobs import Submit
from epc_coverage.robot.messages import Situation
from epc_coverage.robot.navigation.obstacle_memory import ObstacleMemory, near_any
from epc_coverage.robot.navigation.scan_points import (
    NO_ECHOES,
    as_bodies,
    not_from,
    unmapped_echoes,
)
from epc_coverage.robot.navigation.traffic import Peer
from epc_coverage.world.site import Site

# Other robots matter when their bodies are this near.
_NEAR = 2.0
# What has blocked a robot for this long, and moved less than this, is an obstacle.
_STANDING_S, _STANDING = 1.0, 0.04


class Scene(NamedTuple):
    """The robots and the unmapped things around a robot."""

    peers: list[Peer]
    # The peers, and a point for each echo that nothing known explains.
    bodies: list[Body]
    # All echoes that are not from walls, and those of them that are not from a peer that can move.
    echoes: Points
    unexplained: Points


_NOTHING = Scene([], [], NO_ECHOES, NO_ECHOES)


class ObstacleDetector:
    """Sorts lidar echoes into walls, robots and obstacles."""

    def __init__(self, site: Site, robot: int, search: Submit) -> None:
        robots = site.scenario.robots
        self._site, self._number, self._robot = site, robot, robots[robot]
        self._near_within = [_NEAR + other.radius + self._robot.radius for other in robots]
        self.obstacles = ObstacleMemory(site, self._robot, search)
        # While the robot is blocked: since when, and the unexplained echoes then.
        self._watched: tuple[float, Points] | None = None

    def apply(self, site: Site) -> None:
        self._site = site
        self.obstacles.apply(site)

    def look(self, situation: Situation) -> Scene:
        _, pose, beacons, scan = situation
        (x, y, _), near = pose, self._near_within
        peers = [
            Peer.of(beacon, self._site.scenario.robots[beacon.robot].radius)
            for beacon in beacons
            if math.hypot(beacon.pose.x - x, beacon.pose.y - y) < near[beacon.robot]
            and beacon.robot != self._number
        ]
        if scan is None and not peers:
            return _NOTHING
        bodies = [peer.body for peer in peers]
        echoes = NO_ECHOES if scan is None else unmapped_echoes(self._site, self._robot, pose, scan)
        if not len(echoes):
            return Scene(peers, bodies, NO_ECHOES, NO_ECHOES)
        unexplained = not_from([peer.body for peer in peers if peer.mobile], echoes)
        unknown = not_from(bodies, unexplained)
        unknown = unknown[~self.obstacles.explains(unknown)] if len(unknown) else unknown
        return Scene(peers, bodies + as_bodies(unknown), echoes, unexplained)

    def note_progress(self, now: float, scene: Scene, blocked: bool) -> None:
        if not (blocked and len(scene.unexplained)):
            self._watched = None
        elif self._watched is None:
            self._watched = now, scene.unexplained
        elif now - self._watched[0] >= _STANDING_S:
            standing = near_any(scene.unexplained, self._watched[1], _STANDING)
            self.obstacles.remember(now, scene.unexplained[standing])
            self._watched = None
