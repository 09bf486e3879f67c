"""What is around a robot at one step, from beacons and its lidar."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Points
from epc_coverage.planning.routes import Body
from epc_coverage.robot.jobs import Submit
from epc_coverage.robot.messages import DOUBTS, Scan, Situation
from epc_coverage.robot.navigation.obstacle_memory import ObstacleMemory, near_any
from epc_coverage.robot.navigation.people_tracker import PeopleTracker
from epc_coverage.robot.navigation.scan_points import (
    NO_ECHOES,
    SIGHT,
    Echoes,
    as_bodies,
    is_apart,
    not_from,
    place_echoes,
    within,
)
from epc_coverage.robot.navigation.traffic import Peer
from epc_coverage.world.site import Site

# Other robots matter when their bodies are this near.
_NEAR = 2.0
# What has blocked a robot for this long, and moved less than this, is an obstacle.
_STANDING_S, _STANDING = 1.0, 0.04
# A robot that rests is driven round. It is an obstacle only if that has failed for this long.
_NO_WAY_ROUND_S = 5.0


class Scene(NamedTuple):
    """The robots, the people and the unmapped things around a robot."""

    peers: list[Peer]
    # The peers, and a point for each near echo that nothing known explains.
    bodies: list[Body]
    # All near echoes that are not from walls, and those of them that are from nobody who can move.
    echoes: Points = NO_ECHOES
    unexplained: Points = NO_ECHOES
    # The latter, as far as the robot watches.
    standing: Points = NO_ECHOES
    # All near echoes, those from walls too.
    close: Points = NO_ECHOES
    # What has been seen to walk, and all that has a person's size.
    people: Sequence[Body] = ()
    figures: Sequence[Body] = ()


_NOTHING = Scene([], [])


class ObstacleDetector:
    """Sorts lidar echoes into walls, robots, people and obstacles."""

    def __init__(self, site: Site, robot: int, search: Submit) -> None:
        robots = site.scenario.robots
        self._site, self._number, self._robot = site, robot, robots[robot]
        self._near_within = [_NEAR + other.radius + self._robot.radius for other in robots]
        self.obstacles = ObstacleMemory(site, self._robot, search)
        self._people = PeopleTracker()
        self._tracked: Scan | None = None
        # While the robot is blocked: since when, and the unexplained echoes then.
        self._watched: tuple[float, Points] | None = None
        self._blocked_since = math.inf

    def apply(self, site: Site) -> None:
        self._site = site
        self.obstacles.apply(site)

    def look(self, situation: Situation) -> Scene:
        pose, scan, near = situation.pose, situation.scan, self._near_within
        peers = [
            Peer.of(beacon, self._site.scenario.robots[beacon.robot].radius)
            for beacon in situation.beacons
            if beacon.robot != self._number
            and math.hypot(beacon.pose.x - pose.x, beacon.pose.y - pose.y) < near[beacon.robot]
            and beacon.status.cause not in DOUBTS
        ]
        bodies = [peer.body for peer in peers]
        if scan is None:
            return Scene(peers, bodies) if peers else _NOTHING
        placed = place_echoes(self._site, self._robot, pose, scan)
        if not len(placed.unmapped):
            return Scene(peers, bodies, close=placed.close)
        people = self._watch_people(situation, scan, placed, bodies)
        movers = [*self._passing(peers, situation.now), *people]
        standing, reach = not_from(movers, placed.unmapped), self._robot.radius + SIGHT
        echoes = within(placed.unmapped, pose.x, pose.y, reach)
        unknown = not_from(bodies, echoes)
        if len(unknown) and len(self.obstacles.cells):
            unknown = unknown[~self.obstacles.explains(unknown)]
        unexplained = within(standing, pose.x, pose.y, reach)
        bodies += as_bodies(unknown)
        figures = self._people.figures()
        return Scene(peers, bodies, echoes, unexplained, standing, placed.close, people, figures)

    def note_progress(self, now: float, scene: Scene, blocked: bool, blocker: Points) -> None:
        """`blocker` is an echo that has stopped the robot, which may seem to be a wall's."""
        if not blocked:
            self._watched, self._blocked_since = None, math.inf
            return
        self._blocked_since = min(self._blocked_since, now)
        blocker = not_from([*self._passing(scene.peers, now), *scene.people], blocker)
        if not len(scene.unexplained) + len(blocker):
            self._watched = None
        elif self._watched is None:
            self._watched = now, scene.unexplained
        elif now - self._watched[0] >= _STANDING_S:
            standing = near_any(scene.unexplained, self._watched[1], _STANDING)
            self.obstacles.remember(now, scene.unexplained[standing])
            # So near to a wall, no later scan can tell whether it has gone.
            self.obstacles.remember(now, blocker[~near_any(blocker, scene.echoes)], felt=True)
            self._watched = None

    def _passing(self, peers: Sequence[Peer], now: float) -> list[Body]:
        """Those that are not to be remembered."""
        is_patient = now - self._blocked_since < _NO_WAY_ROUND_S
        return [peer.body for peer in peers if peer.mobile or (peer.rests and is_patient)]

    def _watch_people(
        self, situation: Situation, scan: Scan, placed: Echoes, robots: list[Body]
    ) -> list[Body]:
        if scan is not self._tracked:
            _, echoes, beams = placed
            if robots:
                apart = is_apart(np.array(robots, float), echoes)
                echoes, beams = echoes[apart], beams[apart]
            lidar = (scan.taken_at or situation.pose).compose(scan.mount_on(self._robot).pose)
            ranges, self._tracked = np.ascontiguousarray(scan.ranges, np.float32), scan
            self._people.update(situation.now, echoes, beams, lidar[:2], ranges)
        return self._people.people(situation.now)
