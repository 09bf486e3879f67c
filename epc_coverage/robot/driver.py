"""Drives a robot's plans among other robots, one step at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Points
from epc_coverage.planning.routes import EASY_GAP, Body, Router
from epc_coverage.robot.follower import MomentumFollower, PathFollower
from epc_coverage.robot.messages import (
    BLOCKED,
    DRIVING,
    GIVING_WAY,
    PAUSED,
    WAITING,
    Beacon,
    Scan,
    Status,
)
from epc_coverage.robot.right_of_way import Peer, RightOfWay, first_rank, rank_above
from epc_coverage.robot.spacing import safe_share
from epc_coverage.robot.steering import OutsideSteering
from epc_coverage.robot.strangers import find_strangers
from epc_coverage.robot.track import Track
from epc_coverage.world.pose import STILL, Pose, Velocity
from epc_coverage.world.site import Site

# Other robots matter when their bodies are this near.
_NEAR = 2.0
# Kept between bodies on a plan, and when squeezing past.
_PLAN_GAP = 0.12
_SQUEEZE_GAP = 0.03
# Blocked for this long, a robot looks for a way round.
_DETOUR_AFTER_S = 3.0
# Kept from its plan for this long, it takes the top rank. The wait then doubles until it has made
# headway, so that one of two robots outlasts the other in a corridor of any length.
_PATIENCE_S = 10.0
_HEADWAY = 3.0
_RETRY_PLAN_S = 1.0


class Decision(NamedTuple):
    velocity: Velocity
    status: Status
    # Where the next plan should begin, if one is wanted now.
    wants_plan_from: Pose | None

    @property
    def holding(self) -> bool:
        """Whether a robot that an outside controller steers must stand."""
        return not self.velocity.linear


class Driver:
    def __init__(
        self, site: Site, robot: int, steered: bool = False, momentum: bool = False
    ) -> None:
        """A `steered` robot takes its velocity from an outside controller, along `track`.

        One with `momentum` has a real base, or Gazebo's, and not one that obeys at once.
        """
        self._site, self._number, self._robot = site, robot, site.scenario.robots[robot]
        self._step = site.scenario.step
        self._near_within = [_NEAR + r.radius + self._robot.radius for r in site.scenario.robots]
        self._router = Router(site, self._robot)
        builtin = MomentumFollower if momentum else PathFollower
        self._follower = OutsideSteering(self._robot) if steered else builtin(site, self._robot)
        self._rules = RightOfWay(site, self._robot, self._router)
        self._plan: Track | None = None
        # Off the plan: first to a refuge, then back, or round an obstacle.
        self._refuge: Track | None = None
        self._detour: Track | None = None
        self._rank = self._lent_rank = first_rank(robot)
        self._state = WAITING
        self._asked_at = -math.inf
        self._blocked_s = self._delayed_s = self._headway = 0.0
        self._patience = _PATIENCE_S
        self._obstructed = False
        self.paused = False

    def on_obstructed(self) -> None:
        """The outside controller cannot go on along the track."""
        self._obstructed = True

    def follow(self, plan: Points) -> None:
        """Take the plan that was asked for; it continues the present one."""
        if len(plan):
            self._plan = Track(np.vstack([self._plan.rest, plan]) if self._plan else plan)
            self._asked_at = -math.inf

    def step(
        self, now: float, pose: Pose, beacons: Iterable[Beacon], scan: Scan | None
    ) -> Decision:
        """`beacons` are the robots' latest; its own is ignored."""
        if self.paused:
            return Decision(STILL, Status(PAUSED), None)
        peers = self._peers_near(pose, beacons)
        bodies = [peer.body for peer in peers]
        if scan is not None:
            bodies += find_strangers(self._site, self._robot, pose, scan, bodies)
        self._leave_finished_tracks(pose, bodies)
        if self._obstructed:
            self._obstructed, self._refuge = False, None
            self._rejoin_plan(pose, bodies, skipping=True)
        if peers:
            self._give_way(pose, peers, bodies)
        velocity = self._drive(pose, peers, bodies)
        self._watch_progress(pose, velocity, peers, bodies)
        track = self.track
        status = Status(self._state, self._order[0], track.ahead() if track else None)
        return Decision(velocity, status, self._plan_request(now, pose))

    @property
    def track(self) -> Track | None:
        """What is being driven now. It is a new object whenever its points change."""
        return self._refuge or self._detour or self._plan

    @property
    def _order(self) -> tuple[int, int]:
        rank = self._lent_rank if self._refuge else self._rank if self._plan else 0
        return rank, -self._number

    def _peers_near(self, pose: Pose, beacons: Iterable[Beacon]) -> list[Peer]:
        return [
            Peer.of(beacon, self._site.scenario.robots[beacon.robot].radius)
            for beacon in beacons
            if beacon.robot != self._number
            and math.dist(pose[:2], beacon.pose[:2]) < self._near_within[beacon.robot]
        ]

    def _leave_finished_tracks(self, pose: Pose, bodies: Sequence[Body]) -> None:
        if self._refuge and self._follower.has_finished(pose, self._refuge):
            self._refuge = None
            self._rejoin_plan(pose, bodies, skipping=False)
        if self._detour and self._detour.is_ending and self._plan:
            self._detour = None
        if (
            self._plan
            and self.track is self._plan
            and self._follower.has_finished(pose, self._plan)
        ):
            self._plan = None

    def _give_way(self, pose: Pose, peers: Sequence[Peer], bodies: Sequence[Body]) -> None:
        pusher = self._pusher(pose, peers)
        if pusher is None:
            return
        lent = pusher.order[0] - 1
        seniors = [peer for peer in peers if peer.order > (lent, -self._number)]
        way = self._rules.way_to_refuge(pose, seniors, bodies)
        if not len(way):
            juniors = [peer.body for peer in peers if peer.order < (lent, -self._number)]
            fixed = [body for body in bodies if body not in juniors]
            way = self._rules.way_to_refuge(pose, seniors, fixed) if juniors else way
        if len(way):
            self._refuge, self._detour, self._lent_rank = Track(way), None, lent
        else:
            self._take_top_rank(pose, peers, bodies)

    def _pusher(self, pose: Pose, peers: Sequence[Peer]) -> Peer | None:
        """The most senior robot for which this one has to move, or to choose another refuge."""
        here, track, order = np.array([pose[:2]]), self.track, self._order
        for peer in sorted(peers, key=lambda peer: peer.order, reverse=True):
            if peer.order < order or not peer.order[0]:
                break
            if self._refuge:
                in_the_way = self._rules.spare(self._refuge.points[-1:], peer, soon=False)[0] < 0
                if in_the_way or (self._blocked_s >= 1.0 and self._rules.spare(here, peer)[0] < 0):
                    return peer
            elif self._rules.spare(here, peer)[0] < 0 and (
                self._state in (WAITING, BLOCKED, GIVING_WAY)
                or (track and self._rules.is_heading_for(np.vstack([here, track.ahead()]), peer))
            ):
                return peer
        return None

    def _drive(self, pose: Pose, peers: Sequence[Peer], bodies: Sequence[Body]) -> Velocity:
        track = self.track
        if track is None:
            self._state = WAITING
            return STILL
        velocity = self._follower.pursue(pose, track)
        self._state = BLOCKED if velocity == STILL else GIVING_WAY if self._refuge else DRIVING
        if not (bodies and velocity.linear):
            return velocity
        end = self._follower.step_end(pose, track, velocity, self._step)
        gap = _PLAN_GAP + self._follower.extra_gap if track is self._plan else _SQUEEZE_GAP
        share = safe_share(pose, end, self._robot.radius, bodies, gap)
        if not self._refuge and self._would_cut_in(pose, end, peers):
            self._state = GIVING_WAY
        elif share < 0.1:
            self._state = BLOCKED
        else:
            # The step keeps its direction, so it stays clear of the walls.
            return Velocity(share * velocity.linear, velocity.angular)
        return self._follower.face(pose, track)

    def _would_cut_in(self, start: Pose, end: Pose, peers: Sequence[Peer]) -> bool:
        step, order = np.array([start[:2], end[:2]]), self._order
        spares = (self._rules.spare(step, peer) for peer in peers if peer.order > order)
        return any(after < 0 <= before for before, after in spares)

    def _watch_progress(
        self, pose: Pose, velocity: Velocity, peers: Sequence[Peer], bodies: Sequence[Body]
    ) -> None:
        self._blocked_s = self._blocked_s + self._step if self._state == BLOCKED else 0.0
        if self.track is self._plan and self._state in (DRIVING, WAITING):
            self._delayed_s = 0.0 if velocity.linear else self._delayed_s
            self._headway += velocity.linear * self._step
            if self._headway > _HEADWAY:
                self._patience = _PATIENCE_S
            return
        self._delayed_s += self._step
        if self._delayed_s > self._patience and peers:
            self._delayed_s, self._headway, self._patience = 0.0, 0.0, 2 * self._patience
            self._take_top_rank(pose, peers, bodies)
        elif self._blocked_s > _DETOUR_AFTER_S:
            self._blocked_s = 0.0
            was_yielding, self._refuge = self._refuge is not None, None
            self._rejoin_plan(pose, bodies, skipping=not was_yielding)

    def _take_top_rank(self, pose: Pose, peers: Sequence[Peer], bodies: Sequence[Body]) -> None:
        self._rank = rank_above(peers, self._rank)
        if self._refuge:
            self._refuge = None
            self._rejoin_plan(pose, bodies, skipping=False)

    def _rejoin_plan(self, pose: Pose, bodies: Sequence[Body], skipping: bool) -> None:
        """Lay a detour to where the plan was left or, `skipping`, to beyond what blocks it."""
        if self._plan is None:
            return
        rest, skipped = self._plan.rest, 0
        if skipping:
            clear = np.hypot(*(rest - pose[:2]).T) > self._robot.radius
            for body in bodies:
                clear &= (
                    np.hypot(*(rest - body[:2]).T) > self._robot.radius + body.radius + EASY_GAP
                )
            if not clear.any():
                self._plan = self._detour = None
                return
            skipped = int(np.argmax(clear))
        goal = self._router.at_points(rest[skipped : skipped + 1])
        way = self._router.route(pose, goal, bodies if skipping else ())
        if len(way):
            self._plan.skip(skipped)
            self._detour = Track(np.vstack([way, rest[skipped]]))
        elif not (skipping and bodies):
            self._plan = self._detour = None

    def _plan_request(self, now: float, pose: Pose) -> Pose | None:
        running_out = self._plan is None or self._follower.needs_more(self._plan)
        if not running_out or self.track is not self._plan or now - self._asked_at < _RETRY_PLAN_S:
            return None
        self._asked_at = now
        return self._plan.end_pose() if self._plan else pose
