"""Drives a robot's plans among other robots and obstacles, one step at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Points
from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.planning.routes import Router
from epc_coverage.robot.control.progress_tracker import ProgressTracker
from epc_coverage.robot.control.pure_pursuit import PurePursuit
from epc_coverage.robot.messages import (
    AHEAD_POINTS,
    BLOCKED,
    DRIVING,
    GIVING_WAY,
    WAITING,
    Beacon,
    Scan,
    Status,
)
from epc_coverage.robot.navigation.collision import safe_share
from epc_coverage.robot.navigation.obstacle_detector import ObstacleDetector, Scene
from epc_coverage.robot.navigation.path_stack import PathStack
from epc_coverage.robot.navigation.scan_points import as_bodies
from epc_coverage.robot.navigation.tracked_path import TrackedPath
from epc_coverage.robot.navigation.traffic import Peer, RightOfWay, first_priority, priority_above
from epc_coverage.scenario.model import RobotSpec
from epc_coverage.world.site import Site

# Kept between bodies on a plan, when squeezing past, and when inching into a row of docks.
_PLAN_GAP = 0.12
_SQUEEZE_GAP = 0.03
_INCHING_GAP = 0.005
# Blocked for this long, a robot looks for a way round.
_DETOUR_AFTER_S = 3.0
# Kept from its plan for this long, it takes the top priority. The wait then doubles until it has
# made headway, so that one of two robots outlasts the other in a corridor of any length.
_PATIENCE_S = 10.0
_HEADWAY = 3.0
_RETRY_PLAN_S = 1.0
# After a longer gap between steps the robot was held, and was not waiting for anyone.
_HELD_S = 1.0
# An outside controller that gives up twice this near in time and place has met something.
_AGAIN_S, _AGAIN = 60.0, 0.5
_FELT_AHEAD = 0.15

# Makes what keeps the robot on its path: a built-in follower, or an outside controller's stand-in.
Steering = Callable[[Site, RobotSpec], PurePursuit | ProgressTracker]


class Decision(NamedTuple):
    velocity: Velocity
    status: Status
    # Where the next plan should begin, if one is wanted now.
    wants_plan_from: Pose | None

    @property
    def holding(self) -> bool:
        """Whether a robot that an outside controller steers must stand."""
        return not self.velocity.linear


class LocalPlanner:
    def __init__(self, site: Site, robot: int, steering: Steering = PurePursuit) -> None:
        self._number, self._robot, self._steering = robot, site.scenario.robots[robot], steering
        self._step = site.scenario.step
        self._detector = ObstacleDetector(site, robot)
        self.obstacles = self._detector.obstacles
        self._paths = PathStack(self._robot, self.obstacles)
        self._use(site)
        self._priority = self._lent_priority = first_priority(robot)
        self._state = WAITING
        self._asked_at = self._stepped_at = -math.inf
        self._blocked_s = self._delayed_s = self._headway = 0.0
        self._patience = _PATIENCE_S
        self._obstructed = False
        self._gave_up: tuple[float, Pose] | None = None

    @property
    def path(self) -> TrackedPath | None:
        """What is being driven now. It is a new object whenever its points change."""
        return self._paths.path

    def follow(self, plan: Points) -> None:
        """Take the plan that was asked for; it continues the present one."""
        if len(plan):
            self._paths.extend(plan)
            self._asked_at = -math.inf

    def head_for(self, pose: Pose, goal: Floats) -> bool:
        """Take the shortest way to a point on the floor as the plan, if there is one."""
        if not self.obstacles.can_reach(pose, goal[None])[0]:
            return False
        way = self.router.route(pose, self.router.at_points(goal[None]))
        self.follow(np.vstack([way, goal]) if len(way) else way)
        return bool(len(way))

    def abandon_plan(self) -> None:
        self._paths.abandon()
        self._asked_at = -math.inf

    def on_obstructed(self) -> None:
        """The outside controller cannot go on along the path."""
        self._obstructed = True

    def step(
        self, now: float, pose: Pose, beacons: Iterable[Beacon], scan: Scan | None
    ) -> Decision:
        """`beacons` are the robots' latest; its own is ignored."""
        scene = self._detector.look(pose, beacons, scan)
        self._leave_finished_paths(pose)
        if self._obstructed:
            self._take_the_hint(now, pose, scene)
        if len(self.obstacles.cells) or self.obstacles.site is not self._site:
            self._mind_obstacles(now, pose, scan, scene)
        if scene.peers:
            self._give_way(pose, scene)
        velocity = self._drive(pose, scene)
        self._watch_progress(now, pose, velocity, scene)
        path = self._paths.path
        status = Status(self._state, self._order[0], path.ahead() if path else None)
        return Decision(velocity, status, self._plan_request(now, pose))

    def inch(
        self, pose: Pose, wanted: Velocity, to: Floats, beacons: Iterable[Beacon], scan: Scan | None
    ) -> tuple[Velocity, Status]:
        """As much of a slow step towards a point as touches nothing. Others must make way."""
        scene = self._detector.look(pose, beacons, scan)
        if any(peer.order > (self._priority, -self._number) for peer in scene.peers):
            self._priority = priority_above(scene.peers, self._priority)
        end, around = pose.driven(wanted, self._step), scene.bodies + as_bodies(scene.echoes)
        share = safe_share(pose, end, self._robot.radius, around, _INCHING_GAP)
        status = Status(DRIVING, self._priority, np.tile(to, (AHEAD_POINTS, 1)))
        return Velocity(share * wanted.linear, wanted.angular), status

    @property
    def _order(self) -> tuple[int, int]:
        priority = (
            self._lent_priority
            if self._paths.passing_place
            else self._priority
            if self._paths.plan
            else 0
        )
        return priority, -self._number

    def _use(self, site: Site) -> None:
        robot, self._site = self._robot, site
        self.router = Router(site, robot)
        self._follower = self._steering(site, robot)
        self._rules = RightOfWay(site, robot, self.router)

    def _leave_finished_paths(self, pose: Pose) -> None:
        way = self._paths
        if way.passing_place and self._follower.has_finished(pose, way.passing_place):
            way.rejoin(pose)
        if way.detour and way.detour.is_ending and way.plan:
            way.detour = None
        if way.plan and way.path is way.plan and self._follower.has_finished(pose, way.plan):
            way.plan = None

    def _take_the_hint(self, now: float, pose: Pose, scene: Scene) -> None:
        """The controller saw or hit something. Once, it may only have been poor localisation."""
        last, self._gave_up, self._obstructed = self._gave_up, (now, pose), False
        again = last and now - last[0] < _AGAIN_S and pose.distance_to(last[1]) < _AGAIN
        if len(scene.unexplained):
            self.obstacles.remember(now, scene.unexplained)
        elif again and not scene.peers:
            ahead = pose.compose(Pose(self._robot.radius + _FELT_AHEAD, 0.0, 0.0))
            self.obstacles.remember(now, np.array([ahead[:2]]), felt=True)
        self._paths.rejoin(pose, past=scene.bodies)

    def _mind_obstacles(self, now: float, pose: Pose, scan: Scan | None, scene: Scene) -> None:
        self.obstacles.review(now, pose, scan, scene.unexplained)
        if self.obstacles.site is not self._site:
            self._use(self.obstacles.site)
            if self._paths.detour or self._state == BLOCKED:
                self._paths.rejoin(pose, past=None if self._paths.detour else ())
        self._paths.avoid_obstacles(pose)

    def _give_way(self, pose: Pose, scene: Scene) -> None:
        peers, bodies = scene.peers, scene.bodies
        pusher = self._pusher(pose, peers)
        if pusher is None:
            return
        lent = pusher.order[0] - 1
        higher = [peer for peer in peers if peer.order > (lent, -self._number)]
        way = self._rules.way_to_passing_place(pose, higher, bodies)
        if not len(way):
            lower = [p.body for p in peers if p.mobile and p.order < (lent, -self._number)]
            fixed = [body for body in bodies if body not in lower]
            way = self._rules.way_to_passing_place(pose, higher, fixed) if lower else way
        if len(way):
            self._paths.take_passing_place(way)
            self._lent_priority = lent
        else:
            self._take_top_priority(pose, peers)

    def _pusher(self, pose: Pose, peers: Sequence[Peer]) -> Peer | None:
        """The robot of highest priority for which this one must move, or wait elsewhere."""
        here, path, order, passing_place = (
            np.array([pose[:2]]),
            self.path,
            self._order,
            self._paths.passing_place,
        )
        for peer in sorted(peers, key=lambda peer: peer.order, reverse=True):
            if peer.order < order or not peer.order[0]:
                break
            if passing_place:
                in_the_way = self._rules.spare(passing_place.points[-1:], peer, soon=False)[0] < 0
                if in_the_way or (self._blocked_s >= 1.0 and self._rules.spare(here, peer)[0] < 0):
                    return peer
            elif self._rules.spare(here, peer)[0] < 0 and (
                self._state in (WAITING, BLOCKED, GIVING_WAY)
                or (path and self._rules.is_heading_for(np.vstack([here, path.ahead()]), peer))
            ):
                return peer
        return None

    def _drive(self, pose: Pose, scene: Scene) -> Velocity:
        way, path, radius = self._paths, self._paths.path, self._robot.radius
        if path is None:
            self._state = WAITING
            return STILL
        velocity = self._follower.pursue(pose, path)
        self._state = BLOCKED if velocity == STILL else GIVING_WAY if way.passing_place else DRIVING
        if not ((scene.bodies or len(scene.echoes)) and velocity.linear):
            return velocity
        end = self._follower.step_end(pose, path, velocity, self._step)
        gap = _PLAN_GAP + self._follower.extra_gap if path is way.plan else _SQUEEZE_GAP
        share = safe_share(pose, end, radius, scene.bodies, gap)
        if len(scene.echoes):
            # A late beacon, or an outline known to a cell, may put a body further off than it is.
            share = min(share, safe_share(pose, end, radius, as_bodies(scene.echoes), _SQUEEZE_GAP))
        if not way.passing_place and self._would_cut_in(pose, end, scene.peers):
            self._state = GIVING_WAY
        elif share < 0.1:
            self._state = BLOCKED
        else:
            # The step keeps its direction, so it stays clear of the walls.
            return Velocity(share * velocity.linear, velocity.angular)
        return self._follower.face(pose, path)

    def _would_cut_in(self, start: Pose, end: Pose, peers: Sequence[Peer]) -> bool:
        step, order = np.array([start[:2], end[:2]]), self._order
        spares = (self._rules.spare(step, peer) for peer in peers if peer.order > order)
        return any(after < 0 <= before for before, after in spares)

    def _watch_progress(self, now: float, pose: Pose, velocity: Velocity, scene: Scene) -> None:
        elapsed, self._stepped_at = now - self._stepped_at, now
        if not 0 <= elapsed <= self._step + _HELD_S:
            elapsed = 0.0
        self._blocked_s = self._blocked_s + elapsed if self._state == BLOCKED else 0.0
        self._detector.note_progress(now, scene, self._state == BLOCKED)
        if self._paths.path is self._paths.plan and self._state in (DRIVING, WAITING):
            self._delayed_s = 0.0 if velocity.linear else self._delayed_s
            self._headway += velocity.linear * elapsed
            if self._headway > _HEADWAY:
                self._patience = _PATIENCE_S
            return
        self._delayed_s += elapsed
        if self._delayed_s > self._patience and scene.peers:
            self._delayed_s, self._headway, self._patience = 0.0, 0.0, 2 * self._patience
            self._take_top_priority(pose, scene.peers)
        elif self._blocked_s > _DETOUR_AFTER_S:
            self._blocked_s = 0.0
            self._paths.rejoin(pose, past=None if self._paths.passing_place else scene.bodies)

    def _take_top_priority(self, pose: Pose, peers: Sequence[Peer]) -> None:
        self._priority = priority_above(peers, self._priority)
        if self._paths.passing_place:
            self._paths.rejoin(pose)

    def _plan_request(self, now: float, pose: Pose) -> Pose | None:
        plan = self._paths.plan
        running_out = plan is None or self._follower.needs_more(plan)
        if not running_out or self._paths.path is not plan or now - self._asked_at < _RETRY_PLAN_S:
            return None
        self._asked_at = now
        return plan.end_pose() if plan else pose
