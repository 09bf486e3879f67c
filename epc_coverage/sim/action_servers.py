"""Stand-ins for Nav2's controller server and for a base's docking servers.

They keep the actions' protocol, so that a robot's goal managers run in simulation. They steer as
our own follower does, and say nothing of how well the real ones drive.
"""

from __future__ import annotations

import abc
import math

from epc_coverage.geometry.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.robot.behaviour.dock_contact import nearest_dock
from epc_coverage.robot.behaviour.home import Home
from epc_coverage.robot.control.actions import (
    Action,
    ActionEvent,
    CancelGoals,
    GoalAccepted,
    GoalEnded,
    GoalResult,
    GoalsCancelled,
    LimitSpeed,
    SendGoal,
    ServerSeen,
)
from epc_coverage.robot.control.pure_pursuit import PurePursuit, RegulatedPurePursuit
from epc_coverage.robot.jobs import run_now
from epc_coverage.robot.navigation.tracked_path import TrackedPath
from epc_coverage.sim.world import SimulatedWorld

# A server gives up on a goal that has not moved the robot for this long.
_NO_PROGRESS_S = 5.0
# It stops this far from whatever it would otherwise touch.
_LEAST_GAP = 0.005
# Long enough for a base with momentum to brake in.
_HORIZON_S = 0.6
_UNDOCKING_WAY, _UNDOCKING_SPEED, _UNDOCKING_TURN_RATE, _TURNED_ROUND = 0.3, 0.1, 1.0, 2.8


class ActionServer(abc.ABC):
    """Works on one goal at a time. Its answers reach the robot one step later."""

    action: Action

    def __init__(self, world: SimulatedWorld, robot: int) -> None:
        self._world, self._number = world, robot
        # Set this to False to play a server that has died.
        self.is_up = True
        self._goal: SendGoal | None = None
        self._moved_at, self._speed_limit = -math.inf, math.inf
        self._answers: list[ActionEvent] = []

    def take_answers(self) -> list[ActionEvent]:
        answers, self._answers = self._answers, []
        return [ServerSeen(self.action, self.is_up), *answers]

    def serve(self, request: SendGoal | CancelGoals | LimitSpeed, now: float) -> None:
        if not self.is_up:
            return
        if isinstance(request, LimitSpeed):
            self._speed_limit = request.speed
        elif isinstance(request, CancelGoals):
            self._answers.append(GoalsCancelled(self.action, self._goal is not None))
            self._goal = None
        else:
            self._answers.append(GoalAccepted(self.action, request.number))
            self._goal, self._moved_at = request, now
            self._begin(request)

    def command(self, now: float) -> Velocity | None:
        """For the base, while there is a goal."""
        self._goal = self._goal if self.is_up else None
        if self._goal is None:
            return None
        velocity = self._steer(self._world.poses[self._number])
        if velocity is None:
            return self._end(self._goal, GoalResult.ARRIVED)
        velocity = velocity.scaled(min(self._speed_limit / (abs(velocity.linear) or 1e-9), 1.0))
        if velocity != STILL and self._is_safe(velocity):
            self._moved_at = now
            return velocity
        if now - self._moved_at > _NO_PROGRESS_S:
            return self._end(self._goal, GoalResult.OBSTRUCTED)
        return STILL

    def _is_safe(self, velocity: Velocity) -> bool:
        """For the step, and until a base with momentum would stand."""
        world, conditions = self._world, self._world.conditions
        braking_s = conditions.command_delay + abs(velocity.linear) / conditions.acceleration / 2
        ahead = velocity.scaled(1 + braking_s / world.step)
        gap = min(world.gap_after(self._number, each) for each in {velocity, ahead})
        return gap >= min(_LEAST_GAP, world.gap_after(self._number))

    def _end(self, goal: SendGoal, result: GoalResult) -> Velocity:
        self._answers.append(GoalEnded(self.action, goal.number, result))
        self._goal = None
        return STILL

    @abc.abstractmethod
    def _begin(self, goal: SendGoal) -> None: ...

    @abc.abstractmethod
    def _steer(self, pose: Pose) -> Velocity | None:
        """None once the robot has arrived."""


class FollowPathServer(ActionServer):
    """Drives a goal's path by pure pursuit."""

    action = Action.FOLLOW_PATH

    def _begin(self, goal: SendGoal) -> None:
        site = self._world.building
        steering = PurePursuit if site.scenario.conditions.is_ideal else RegulatedPurePursuit
        self._pursuit = steering(site, site.scenario.robots[self._number])
        self._path = TrackedPath(goal.path)

    def _steer(self, pose: Pose) -> Velocity | None:
        if self._pursuit.has_finished(pose, self._path):
            return None
        return self._pursuit.pursue(pose, self._path)


class DockingServer(ActionServer):
    """Creeps straight onto the robot's dock."""

    action = Action.DOCK

    def _begin(self, goal: SendGoal) -> None:
        site, pose = self._world.building, self._world.poses[self._number]
        # A base that steers by infrared is not told where its dock is.
        dock = goal.dock or nearest_dock(site.scenario.robots[self._number].docks, pose)[0].pose
        self._home = Home(site, self._number, run_now, dock)

    def _steer(self, pose: Pose) -> Velocity | None:
        velocity = self._home.creep(pose, 0.0 if self._world.conditions.is_ideal else _HORIZON_S)
        return None if velocity == STILL else velocity


class UndockingServer(ActionServer):
    """Reverses off the dock and turns round, as a Create 3 does."""

    action = Action.UNDOCK

    def _begin(self, goal: SendGoal) -> None:
        self._start = self._world.poses[self._number]

    def _steer(self, pose: Pose) -> Velocity | None:
        if pose.distance_to(self._start) < _UNDOCKING_WAY:
            return Velocity(-_UNDOCKING_SPEED, 0.0)
        is_round = abs(wrap_angle(pose.yaw - self._start.yaw)) > _TURNED_ROUND
        return None if is_round else Velocity(0.0, _UNDOCKING_TURN_RATE)
