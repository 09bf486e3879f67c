"""Decides when an outside controller, such as Nav2's, gets a leg, gets it again, or is stopped."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from epc_coverage.arrays import Points
from epc_coverage.geometry.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.robot.behaviour.mission import Mission
from epc_coverage.robot.control.progress_tracker import legs_of
from epc_coverage.robot.navigation.local_planner import Decision
from epc_coverage.robot.navigation.tracked_path import TrackedPath
from epc_coverage.scenario.model import RobotSpec

# With this much of a leg left, the next takes over: before the controller slows for the end.
_HANDOVER = 0.9
# A controller heads straight for its path, whatever the map says. From further, it needs a route.
_ASTRAY = 0.45
# A controller that reports success with more than this left has not driven the leg.
_SHORTFALL = 0.4
_RETRY_S = 1.0
# A request that has no answer by now was lost, and so was a goal that does not move the robot.
_LOST_AFTER_S = 3.0
_MOVED, _TURNED = 0.02, 0.1
# Obstructed twice within this distance, the robot is stuck.
_STUCK = 0.1
# A robot can circle or swing on the spot for good, and pass the controller's own test of progress.
_FUTILE_AFTER_S = 15.0
# A few centimetres from a wall, Nav2's test for collisions can refuse even to turn the robot. A
# round one can always turn, which gives it another heading and makes AMCL correct its pose.
_TURN_S, _TURN_RATE = 1.0, 1.0
# If a whole circle has not helped, it rests.
_TURNS, _REST_S = 8, 30.0


class GoalResult(enum.Enum):
    ARRIVED = enum.auto()
    # Another way may do: there is an obstacle, no progress, or the path is out of reach.
    OBSTRUCTED = enum.auto()
    # No other way would do better: the controller refused the goal, lacks an input, or was taken.
    UNABLE = enum.auto()
    # The controller gave up, and does not say why.
    UNEXPLAINED = enum.auto()


class Controller(Protocol):
    """It answers through the pilot's `on_` methods, later or never."""

    def is_ready(self) -> bool: ...

    def send(self, number: int, leg: Points) -> None:
        """The goal replaces any other, without a stop."""
        ...

    def cancel(self) -> None:
        """Every goal."""
        ...

    def command(self, velocity: Velocity) -> None:
        """The base itself. The controller has no goal then."""
        ...


@dataclass
class _Goal:
    number: int
    path: TrackedPath
    last: int
    # When the goal was sent or the robot last moved, and where the robot then was.
    alive_at: float
    pose: Pose
    accepted: bool = False


class FollowPathGoals:
    def __init__(self, robot: RobotSpec, driver: Mission, controller: Controller) -> None:
        self._robot, self._driver, self._controller = robot, driver, controller
        self._seen: tuple[float, Pose] | None = None
        self._goal: _Goal | None = None
        self._sent = self._unexplained = self._turns = 0
        # At first too: a follower that was killed leaves its goal running.
        self._may_be_driving = True
        self._cancelled_at: float | None = None
        self._now = self._retry_at = -math.inf
        self._place: tuple[TrackedPath, int] | None = None
        self._progress_at = -math.inf
        self._obstructed_at: Pose | None = None
        self._turn_until: float | None = None
        self._holds_base = False
        # Whether the controller is missing, or fails for reasons of its own.
        self._failing = False

    @property
    def is_grounded(self) -> bool:
        """Whether the robot has a way to drive, and no controller that drives it."""
        return self._failing and self._driver.path is not None

    @property
    def is_stopped(self) -> bool:
        """Whether the controller has confirmed that it has no goal."""
        return not self._may_be_driving

    @property
    def awaits_answer(self) -> bool:
        return self._cancelled_at is not None or bool(self._goal and not self._goal.accepted)

    def drive(self, now: float, pose: Pose, decision: Decision) -> None:
        """Call this after each of the driver's steps."""
        self._now, path = now, self._driver.path
        too_fast = self._is_faster_than(decision.velocity.linear, pose)
        if path is None and decision.velocity != STILL and self.is_stopped:
            # The last bit onto a dock, which the controller would take for a collision.
            self._command(decision.velocity)
        elif path is None or decision.holding or too_fast:
            self.stop(now)
        elif not self._controller.is_ready():
            self._failing = True
            self.stop(now)
        elif self._turn_until is not None:
            if now < self._turn_until:
                self._command(Velocity(0.0, min(_TURN_RATE, self._robot.turn_rate)))
            else:
                self._release_base()
        elif math.dist(pose[:2], path.points[path.passed]) > _ASTRAY or self._is_futile(path):
            self._driver.on_obstructed()
            self.stop(now)
        elif now >= self._retry_at and not self._is_cancelling() and self._is_due(pose, path):
            self._send(pose, path)

    def stop(self, now: float) -> None:
        self._now, self._goal, self._place = now, None, None
        self._release_base()
        if self._may_be_driving and not self._is_cancelling() and self._controller.is_ready():
            self._cancelled_at = now
            self._controller.cancel()

    def on_accepted(self, number: int) -> None:
        if self._goal and self._goal.number == number:
            self._goal.accepted = True
        elif self._goal is None:
            # It has overtaken the request to cancel it.
            self._may_be_driving = True
            self.stop(self._now)

    def on_cancelled(self, goals_left: bool) -> None:
        """`goals_left` if the controller had any. It then needs a cycle to end them."""
        self._cancelled_at = None
        self._may_be_driving = self._goal is not None
        if goals_left:
            # Nav2 would end a goal that came in that cycle as well.
            self._retry_at = max(self._retry_at, self._now + 0.15)

    def is_current(self, number: int) -> bool:
        """A goal that was replaced or cancelled ends as a failure, and is none."""
        return self._goal is not None and self._goal.number == number

    def on_outcome(self, number: int, outcome: GoalResult) -> None:
        goal = self._goal
        if goal is None or goal.number != number:
            return
        self._goal = None
        if outcome is GoalResult.UNEXPLAINED:
            self._unexplained += 1
            outcome = GoalResult.OBSTRUCTED if self._unexplained > 1 else GoalResult.UNABLE
        self._failing = outcome is GoalResult.UNABLE
        if outcome is GoalResult.ARRIVED:
            # The controller's tolerance may be wider than ours.
            path = goal.path
            if path.passed < goal.last <= legs_of(path).after(path.passed, _SHORTFALL):
                path.passed = path.carrot = goal.last
        elif outcome is GoalResult.OBSTRUCTED:
            self._on_obstructed(goal.pose)
        else:
            self._retry_at = self._now + _RETRY_S

    def _on_obstructed(self, pose: Pose) -> None:
        self._driver.on_obstructed()
        stuck = self._obstructed_at and self._obstructed_at.distance_to(pose) < _STUCK
        self._obstructed_at, self._turns = pose, self._turns + 1 if stuck else 0
        if self._turns > _TURNS:
            self._turns, self._retry_at, self._failing = 0, self._now + _REST_S, True
        elif stuck:
            self._turn_until = self._now + _TURN_S

    def _is_faster_than(self, limit: float, pose: Pose) -> bool:
        """Near other robots the driver lowers the limit. Cancelling is the only brake."""
        (then, before), self._seen = self._seen or (self._now, pose), (self._now, pose)
        return limit < self._robot.speed and pose.distance_to(before) > limit * (self._now - then)

    def _command(self, velocity: Velocity) -> None:
        self._holds_base = velocity != STILL
        self._controller.command(velocity)

    def _release_base(self) -> None:
        self._turn_until = None
        if self._holds_base:
            self._command(STILL)

    def _is_cancelling(self) -> bool:
        if self._cancelled_at is not None and self._now - self._cancelled_at > _LOST_AFTER_S:
            self._cancelled_at = None
        return self._cancelled_at is not None

    def _is_futile(self, path: TrackedPath) -> bool:
        if self._place != (path, path.passed) or self._failing:
            self._place, self._progress_at = (path, path.passed), self._now
        return self._now - self._progress_at > _FUTILE_AFTER_S

    def _is_due(self, pose: Pose, path: TrackedPath) -> bool:
        goal = self._goal
        if goal is None:
            return True
        turned = abs(wrap_angle(pose.yaw - goal.pose.yaw))
        if goal.accepted and (pose.distance_to(goal.pose) > _MOVED or turned > _TURNED):
            goal.alive_at, goal.pose = self._now, pose
            self._failing, self._unexplained = False, 0
        if self._now - goal.alive_at > _LOST_AFTER_S:
            self._failing |= not goal.accepted
            return True
        if not goal.accepted:
            # Two requests on their way might arrive in either order.
            return False
        if goal.path is not path:
            return True
        legs = legs_of(path)
        return (
            goal.last <= legs.after(path.passed, _HANDOVER)
            and legs.end_of_leg(path.passed, pose[:2]) > goal.last
        )

    def _send(self, pose: Pose, path: TrackedPath) -> None:
        self._release_base()
        first, last = path.passed, legs_of(path).end_of_leg(path.passed, pose[:2])
        self._sent, self._may_be_driving = self._sent + 1, True
        self._goal = _Goal(self._sent, path, last, self._now, pose)
        leg = np.vstack([path.points[first:last:2], path.points[last]])
        self._controller.send(self._sent, leg)
