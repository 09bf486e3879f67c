"""Who gives way to whom, and where to.

Every robot has a priority and says where it means to go. A robot does not step into the way of one
with a higher priority, and moves to a passing place if it stands there. Meanwhile it borrows the
other's priority, so that those behind it back off too. A robot that is cornered, or has waited too
long, takes the top priority.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Mask, Points, Window
from epc_coverage.compiled import compiled
from epc_coverage.geometry.clearance import distance_to_segment
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.routes import EASY_GAP, Body, Router
from epc_coverage.robot.messages import AHEAD_POINTS, AT_REST, IMMOBILE, Beacon
from epc_coverage.scenario.model import MAX_ROBOTS
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.site import Site

# Nearer than this to a robot's way, a body is in it.
IN_THE_WAY_GAP = 0.14
# Of a way's points, those that matter at once.
_SOON = 5
# Priorities lie this far apart, which leaves room to borrow one through a whole queue.
_PRIORITY_STEP = 2 * MAX_ROBOTS
_PASSING_PLACE_REACH = 4.5


class Peer(NamedTuple):
    """Another robot that is near enough to matter."""

    body: Body
    # Priority, then place in the fleet, so that no two are equal.
    precedence: tuple[int, int]
    # From where it is through where it means to go.
    way: Points
    mobile: bool
    # On its dock or its place to wait, which it will leave in time.
    rests: bool = False

    @classmethod
    def of(cls, beacon: Beacon, radius: float) -> Peer:
        way = np.empty((1 + AHEAD_POINTS, 2))
        way[:] = beacon.pose[:2]
        if beacon.status.ahead is not None:
            way[1:] = beacon.status.ahead
        precedence = (beacon.status.priority, -beacon.robot)
        mobile = beacon.status.state not in IMMOBILE
        return cls(
            Body(*beacon.pose[:2], radius), precedence, way, mobile, beacon.status.state in AT_REST
        )


def first_priority(robot: int) -> int:
    return (MAX_ROBOTS - robot) * _PRIORITY_STEP


def priority_above(peers: Sequence[Peer], priority: int) -> int:
    return max([priority, *(peer.precedence[0] for peer in peers)]) + _PRIORITY_STEP


@compiled
def distance_to_way(points: Points, way: Points) -> Floats:
    """From each point to a polyline."""
    distances = np.full(len(points), np.inf)
    for k, (x, y) in enumerate(points):
        for leg in range(len(way) - 1):
            (ax, ay), (bx, by) = way[leg], way[leg + 1]
            distances[k] = min(distances[k], distance_to_segment(x, y, ax, ay, bx, by))
    return distances


class RightOfWay:
    """The geometry of giving way: who is in whose way, and where to wait."""

    def __init__(self, site: Site, robot: RobotSpec, router: Router) -> None:
        self._site, self._radius, self._router = site, robot.radius, router

    def spare(self, points: Points, peer: Peer, soon: bool = True) -> Floats:
        """How far this robot would be out of a peer's way at each point; negative if in it."""
        way = peer.way[:_SOON] if soon else peer.way
        return distance_to_way(points, way) - self._radius - peer.body.radius - IN_THE_WAY_GAP

    def is_heading_for(self, own_way: Points, peer: Peer) -> bool:
        """Whether this robot's way leads up to the peer, and not away from it."""
        spot = np.array([peer.body[:2]])
        nearest = distance_to_way(spot, own_way[:_SOON])[0]
        closing = nearest < np.hypot(*(spot[0] - own_way[0])) - 1e-6
        return bool(closing and nearest < self._radius + peer.body.radius + IN_THE_WAY_GAP)

    def way_to_passing_place(
        self, pose: Pose, higher: Sequence[Peer], avoid: Sequence[Body]
    ) -> Points:
        """To the nearest floor that is out of the ways of those peers; empty if there is none."""

        def passing_places(window: Window) -> Mask:
            clear = self._site.floor[window].copy()
            rows, cols = np.nonzero(clear)
            centres = self._site.grid.crop(window).centres(rows, cols)
            for peer in higher:
                taken = self.spare(centres, peer, soon=False) < EASY_GAP - IN_THE_WAY_GAP
                clear[rows[taken], cols[taken]] = False
            return clear

        return self._router.route(pose, passing_places, avoid, _PASSING_PLACE_REACH)
