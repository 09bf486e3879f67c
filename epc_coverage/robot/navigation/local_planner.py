"""Drives a robot's plans among other robots and obstacles, one step at a time."""

from __future__ import annotations

import enum
import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Points
from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.planning.routes import Goals, Router
from epc_coverage.robot.control.motion import STOP, Drive, Motion
from epc_coverage.robot.control.progress_tracker import ProgressTracker
from epc_coverage.robot.control.pure_pursuit import PurePursuit
from epc_coverage.robot.jobs import Submit, run_now
from epc_coverage.robot.messages import AHEAD_POINTS, NO_CAUSE, OBSTACLE, PERSON, Situation
from epc_coverage.robot.navigation.collision import safe_share, speed_near
from epc_coverage.robot.navigation.collision_monitor import CollisionMonitor
from epc_coverage.robot.navigation.obstacle_detector import ObstacleDetector, Scene
from epc_coverage.robot.navigation.path_stack import PathStack
from epc_coverage.robot.navigation.scan_points import NO_ECHOES, as_bodies, not_from
from epc_coverage.robot.navigation.speed_zones import allowed_speeds
from epc_coverage.robot.navigation.tracked_path import TrackedPath
from epc_coverage.robot.navigation.traffic import Peer, RightOfWay, first_priority, priority_above
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.site import Site

# Kept between bodies on a plan, when squeezing past, and when creeping into a row of docks.
_PLAN_GAP = 0.12
_SQUEEZE_GAP = 0.03
_CREEPING_GAP = 0.005
# Blocked for this long, a robot looks for a way round. Where all others rest, it need not wait.
_DETOUR_AFTER_S, _ROUND_RESTING_AFTER_S = 3.0, 0.4
# Kept from its plan for this long, it takes the top priority. The wait then doubles until it has
# made headway, so that one of two robots outlasts the other in a corridor of any length.
_PATIENCE_S = 10.0
_HEADWAY = 3.0
_RETRY_PLAN_S = 1.0
# No turn on the spot takes this much longer than a whole turn at full rate.
_SETTLING_S = 2.0
# After a longer gap between steps the robot was held, and was not waiting for anyone.
_HELD_S = 1.0
# An outside controller that gives up twice this near in time and place has met something.
_AGAIN_S, _AGAIN = 60.0, 0.5
_FELT_AHEAD = 0.15
# A limit of zero would keep an outside controller from turning the robot away.
_TURNING_SPEED = 0.1

# Makes what keeps the robot on its path: a built-in follower, or an outside controller's stand-in.
Steering = Callable[[Site, RobotSpec], PurePursuit | ProgressTracker]


class Progress(enum.Enum):
    """How a robot is getting on along its path."""

    NO_PATH = enum.auto()
    DRIVING = enum.auto()
    GIVING_WAY = enum.auto()
    BLOCKED = enum.auto()


class Decision(NamedTuple):
    """What a robot wants to do in one step, and what the others need to know of that."""

    motion: Motion = STOP
    progress: Progress = Progress.NO_PATH
    # The higher has right of way.
    priority: int = 0
    # Where it means to go; None if nowhere.
    ahead: Points | None = None
    # Where the next plan should begin, if one is wanted now.
    wants_plan_from: Pose | None = None
    # One of `CAUSES`.
    cause: str = NO_CAUSE


STAND = Decision()


class LocalPlanner:
    """Follows the plan as far as that is safe, and leaves it to give way or to pass an obstacle."""

    def __init__(
        self, site: Site, robot: int, steering: Steering = PurePursuit, search: Submit = run_now
    ) -> None:
        self._number, self._robot, self._steering = robot, site.scenario.robots[robot], steering
        self._step = site.scenario.step
        self._detector = ObstacleDetector(site, robot, search)
        self.obstacles = self._detector.obstacles
        self._paths = PathStack(self._robot, self.obstacles, search)
        self._use(site)
        self._watch(site)
        # In m/s, if it is below the robot's own.
        self.speed_limit = math.inf
        # What the latest step saw, and how many plans it has driven to their end.
        self.scene, self.plans_finished = Scene([], []), 0
        self._priority = self._lent_priority = first_priority(robot)
        self._progress = Progress.NO_PATH
        self._asked_at = self._stepped_at = -math.inf
        self._blocked_s = self._turning_s = self._delayed_s = self._headway = 0.0
        self._patience = _PATIENCE_S
        self._obstructed = False
        self._gave_up: tuple[float, Pose] | None = None

    @property
    def path(self) -> TrackedPath | None:
        """What is being driven now. It is a new object whenever its points change."""
        return self._paths.path

    @property
    def is_searching(self) -> bool:
        """Whether the robot stands until a long route has been found."""
        return self._paths.is_searching

    def follow(self, plan: Points) -> None:
        """Take the plan that was asked for; it continues the present one."""
        if len(plan):
            self._paths.extend(plan)
            self._asked_at = -math.inf

    def head_for(self, pose: Pose, goal: Floats) -> None:
        """Take the shortest way to a point on the floor as the plan, if there is one."""
        if self.obstacles.can_reach(pose, goal[None])[0]:
            route = functools.partial(self._router.route, pose, self._router.at_points(goal[None]))
            self._paths.search(
                route, lambda way: self.follow(np.vstack([way, goal]) if len(way) else way)
            )

    def head_for_nearest(self, pose: Pose, goals: Goals, reach: float = math.inf) -> None:
        route = functools.partial(self._router.route, pose, goals, reach=reach)
        self._paths.search(route, self.follow)

    def apply(self, site: Site) -> None:
        """A revision of the site. The plan is dropped, and the obstacles stay."""
        self._detector.apply(site)
        self._use(self.obstacles.site)
        self._watch(site)
        self.abandon_plan()

    def abandon_plan(self) -> None:
        self._paths.abandon()
        self._asked_at = -math.inf

    def on_obstructed(self) -> None:
        """The outside controller cannot go on along the path."""
        self._obstructed = True

    def rejoin(self, pose: Pose) -> None:
        """After the robot has been moved off its path."""
        self._paths.rejoin(pose)

    def step(self, situation: Situation) -> Decision:
        now, pose, paths = situation.now, situation.pose, self._paths
        scene = self.scene = self._detector.look(situation)
        paths.finish_search()
        if not paths.is_searching:
            self._update_path(situation, scene)
        if paths.is_searching:
            return STAND
        velocity = self._drive(pose, scene)
        self._watch_progress(now, pose, velocity, scene)
        request = self._plan_request(now, pose)
        if (path := paths.path) is None:
            return Decision(STOP, self._progress, 0, None, request)
        motion = self._follower.motion(path, velocity)
        cause = self._blocked_by(scene) if self._progress is Progress.BLOCKED else NO_CAUSE
        return Decision(motion, self._progress, self._precedence[0], path.ahead(), request, cause)

    def creep(self, situation: Situation, wanted: Velocity, to: Floats) -> Decision:
        """As much of a slow step towards a point as touches nothing. Others must make way."""
        pose, scene = situation.pose, self._detector.look(situation)
        wanted = self._limited(wanted, pose)
        if any(peer.precedence > (self._priority, -self._number) for peer in scene.peers):
            self._priority = priority_above(scene.peers, self._priority)
        robots, radius = [peer.body for peer in scene.peers], self._robot.radius
        others = np.vstack([not_from(robots, scene.echoes), self.obstacles.hazard_spots])
        end, self.scene = pose.driven(wanted, self._follower.horizon_s), scene
        share = min(
            safe_share(pose, end, radius, robots + as_bodies(scene.echoes), _CREEPING_GAP),
            safe_share(pose, end, radius, as_bodies(others), _SQUEEZE_GAP),
        )
        is_blocked = bool(wanted.linear) and share < 0.1
        self._detector.note_progress(situation.now, scene, is_blocked, NO_ECHOES)
        motion = Drive(Velocity(0.0 if is_blocked else share * wanted.linear, wanted.angular))
        progress = Progress.BLOCKED if is_blocked else Progress.DRIVING
        return Decision(motion, progress, self._priority, np.tile(to, (AHEAD_POINTS, 1)))

    @property
    def horizon_s(self) -> float:
        """The time in which the base can be counted on to carry out a command."""
        return self._follower.horizon_s

    @staticmethod
    def _blocked_by(scene: Scene) -> str:
        return PERSON if scene.people else OBSTACLE if len(scene.unexplained) else NO_CAUSE

    @property
    def _precedence(self) -> tuple[int, int]:
        if self._paths.passing_place:
            return self._lent_priority, -self._number
        return self._priority if self._paths.plan else 0, -self._number

    def _update_path(self, situation: Situation, scene: Scene) -> None:
        self._leave_finished_paths(situation.pose)
        if self._obstructed:
            self._handle_obstruction(situation.now, situation.pose, scene)
        if len(self.obstacles.cells) or self.obstacles.site is not self._site:
            self._avoid_obstacles(situation, scene)
        if scene.peers and not self._paths.is_searching:
            self._give_way(situation.pose, scene)

    def _watch(self, site: Site) -> None:
        self._monitor = CollisionMonitor(site, self._robot, self._follower.has_momentum)
        self._allowed = site.derived(allowed_speeds, self._robot.radius, self._robot.speed)

    def _limited(self, velocity: Velocity, pose: Pose, limit: float = math.inf) -> Velocity:
        if self._allowed is not None:
            cell = self._site.grid.cell_at(pose.x, pose.y)
            limit = (
                min(limit, float(self._allowed[cell])) if self._site.grid.holds(*cell) else limit
            )
        return velocity.scaled(limit / velocity.linear) if limit < velocity.linear else velocity

    def _use(self, site: Site) -> None:
        robot, self._site = self._robot, site
        self._router = Router(site, robot)
        self._follower = self._steering(site, robot)
        self._rules = RightOfWay(site, robot, self._router)

    def _leave_finished_paths(self, pose: Pose) -> None:
        paths, has_finished = self._paths, self._follower.has_finished
        if paths.passing_place and has_finished(pose, paths.passing_place):
            paths.rejoin(pose)
        if paths.detour and paths.detour.is_ending and paths.plan:
            paths.detour = None
        if paths.plan and paths.path is paths.plan and has_finished(pose, paths.plan):
            paths.plan = None
            self.plans_finished += 1

    def _handle_obstruction(self, now: float, pose: Pose, scene: Scene) -> None:
        """The controller saw or hit something. Once, it may only have been poor localisation."""
        last, self._gave_up, self._obstructed = self._gave_up, (now, pose), False
        again = last and now - last[0] < _AGAIN_S and pose.distance_to(last[1]) < _AGAIN
        if len(scene.unexplained):
            self.obstacles.remember(now, scene.unexplained)
        elif again and not scene.peers:
            ahead = pose.compose(Pose(self._robot.radius + _FELT_AHEAD, 0.0, 0.0))
            self.obstacles.remember(now, np.array([ahead[:2]]), felt=True)
        self._paths.rejoin(pose, past=scene.bodies)

    def _avoid_obstacles(self, situation: Situation, scene: Scene) -> None:
        pose = situation.pose
        self.obstacles.review(situation.now, pose, situation.scan, scene.standing)
        if self.obstacles.site is not self._site:
            self._use(self.obstacles.site)
            if self._paths.detour or self._progress is Progress.BLOCKED:
                self._paths.rejoin(pose, past=None if self._paths.detour else ())
        self._paths.avoid_obstacles(pose)

    def _give_way(self, pose: Pose, scene: Scene) -> None:
        peers, bodies = scene.peers, scene.bodies
        pusher = self._pusher(pose, peers)
        if pusher is None:
            return
        lent = pusher.precedence[0] - 1
        higher = [peer for peer in peers if peer.precedence > (lent, -self._number)]
        way = self._rules.way_to_passing_place(pose, higher, bodies)
        if not len(way):
            lower = [p.body for p in peers if p.mobile and p.precedence < (lent, -self._number)]
            fixed = [body for body in bodies if body not in lower]
            way = self._rules.way_to_passing_place(pose, higher, fixed) if lower else way
        if len(way):
            self._paths.take_passing_place(way)
            self._lent_priority = lent
        else:
            self._take_top_priority(pose, peers)

    def _pusher(self, pose: Pose, peers: Sequence[Peer]) -> Peer | None:
        """The robot of highest priority for which this one must move, or wait elsewhere."""
        here, path, precedence = np.array([pose[:2]]), self.path, self._precedence
        passing_place = self._paths.passing_place
        for peer in sorted(peers, key=lambda peer: peer.precedence, reverse=True):
            if peer.precedence < precedence or not peer.precedence[0]:
                break
            if passing_place:
                in_the_way = self._rules.spare(passing_place.points[-1:], peer, soon=False)[0] < 0
                if in_the_way or (self._blocked_s >= 1.0 and self._rules.spare(here, peer)[0] < 0):
                    return peer
            elif self._rules.spare(here, peer)[0] < 0 and (
                self._progress is not Progress.DRIVING
                or (path and self._rules.is_heading_for(np.vstack([here, path.ahead()]), peer))
            ):
                return peer
        return None

    def _drive(self, pose: Pose, scene: Scene) -> Velocity:
        paths, path, radius = self._paths, self._paths.path, self._robot.radius
        if path is None:
            self._progress = Progress.NO_PATH
            return STILL
        velocity = self._follower.pursue(pose, path)
        moving = Progress.GIVING_WAY if paths.passing_place else Progress.DRIVING
        self._progress = Progress.BLOCKED if velocity == STILL else moving
        self._monitor.blocker = NO_ECHOES
        if not velocity.linear:
            return velocity
        limit = min(self.speed_limit, speed_near(pose, radius, scene.figures))
        velocity = self._limited(velocity, pose, limit)
        if scene.bodies or len(scene.echoes):
            end = self._follower.step_end(pose, path, velocity, self._step)
            extra = self._follower.extra_gap
            gap = _PLAN_GAP + extra if path is paths.plan else _SQUEEZE_GAP + extra / 2
            share = safe_share(pose, end, radius, scene.bodies, gap)
            # A late beacon, or an outline known to a cell, may put a body further off than it is.
            share = min(share, safe_share(pose, end, radius, as_bodies(scene.echoes), _SQUEEZE_GAP))
            if not isinstance(self._follower, PurePursuit):
                # Until the controller has turned the robot, it goes the way that it faces.
                ahead = pose.compose(Pose(pose.distance_to(end), 0.0, 0.0))
                straight_on = safe_share(pose, ahead, radius, scene.bodies, gap)
                share = min(share, max(straight_on, _TURNING_SPEED / velocity.linear))
            if not paths.passing_place and self._would_cut_in(pose, end, scene.peers):
                self._progress = Progress.GIVING_WAY
                return self._follower.face(pose, path)
            # The step keeps its direction, so it stays clear of the walls.
            velocity = Velocity(share * velocity.linear if share >= 0.1 else 0.0, velocity.angular)
        # An outside controller steers by itself, and checks its own commands.
        if velocity.linear and isinstance(self._follower, PurePursuit):
            share = self._monitor.share(pose, velocity, scene.close)
            velocity = velocity.scaled(share if share >= 0.05 else 0.0)
        if velocity.linear:
            return velocity
        self._progress = Progress.BLOCKED
        return self._follower.face(pose, path)

    def _would_cut_in(self, start: Pose, end: Pose, peers: Sequence[Peer]) -> bool:
        step, precedence = np.array([start[:2], end[:2]]), self._precedence
        spares = (self._rules.spare(step, peer) for peer in peers if peer.precedence > precedence)
        return any(after < 0 <= before for before, after in spares)

    def _watch_progress(self, now: float, pose: Pose, velocity: Velocity, scene: Scene) -> None:
        elapsed, self._stepped_at = now - self._stepped_at, now
        if not 0 <= elapsed <= self._step + _HELD_S:
            elapsed = 0.0
        # A follower that may not go nearer to a wall goes on facing its carrot, for ever.
        is_turning = self._progress is Progress.DRIVING and not velocity.linear
        self._turning_s = self._turning_s + elapsed if is_turning else 0.0
        if self._turning_s > math.tau / self._robot.turn_rate + _SETTLING_S:
            self._progress = Progress.BLOCKED
        is_blocked = self._progress is Progress.BLOCKED
        self._blocked_s = self._blocked_s + elapsed if is_blocked else 0.0
        self._detector.note_progress(now, scene, is_blocked, self._monitor.blocker)
        if self._paths.path is self._paths.plan and self._progress in (
            Progress.DRIVING,
            Progress.NO_PATH,
        ):
            self._delayed_s = 0.0 if velocity.linear else self._delayed_s
            self._headway += velocity.linear * elapsed
            if self._headway > _HEADWAY:
                self._patience = _PATIENCE_S
            return
        self._delayed_s += elapsed
        if self._delayed_s > self._patience and scene.peers:
            self._delayed_s, self._headway, self._patience = 0.0, 0.0, 2 * self._patience
            self._take_top_priority(pose, scene.peers)
        elif self._blocked_s > (_ROUND_RESTING_AFTER_S if _all_rest(scene) else _DETOUR_AFTER_S):
            self._blocked_s = self._turning_s = 0.0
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


def _all_rest(scene: Scene) -> bool:
    return bool(scene.peers) and all(peer.rests for peer in scene.peers) and not scene.people
