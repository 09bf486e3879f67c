"""Decides when Nav2's controller gets a leg of the path, gets it again, or is stopped."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epc_coverage.geometry.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.robot.control.actions import (
    DISCOVERY_S,
    LOST_AFTER_S,
    Action,
    ActionEvent,
    Actuation,
    CancelGoals,
    ClearCostmap,
    GoalAccepted,
    GoalEnded,
    GoalResult,
    GoalsCancelled,
    LimitSpeed,
    SendGoal,
    ServerSeen,
)
from epc_coverage.robot.control.motion import Drive, Follow, Motion
from epc_coverage.robot.control.progress_tracker import legs_of
from epc_coverage.robot.navigation.tracked_path import TrackedPath
from epc_coverage.robot.runtime import Log
from epc_coverage.scenario.robot_spec import RobotSpec

# With this much of a leg left, the next takes over: before the controller slows for the end.
_HANDOVER = 0.9
# A controller heads straight for its path, whatever the map says. From further, it needs a route.
_ASTRAY = 0.45
# A controller that reports success with more than this left has not driven the leg.
_SHORTFALL = 0.4
# A leg in odometry's frame is sent again once that has drifted by this much at the robot.
_DRIFTED, _DRIFTED_TURN = 0.015, 0.1
# In m/s. A controller that is this far over the limit that it was told is cancelled too.
_OVER_LIMIT = 0.15
_RETRY_S = 1.0
# Nav2 would also end a goal that came in the cycle in which it ends the cancelled ones.
_CANCELLING_CYCLE_S = 0.15
# A goal that does not move the robot by this much is taken to be lost.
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


@dataclass
class _Goal:
    """The leg that the controller should be driving."""

    number: int
    path: TrackedPath
    last: int
    # When the goal was sent or the robot last moved, and where the robot then was.
    alive_at: float
    pose: Pose
    odometry_frame: Pose | None
    accepted: bool = False


class FollowPathGoals:
    """Turns motions into goals for Nav2's FollowPath action, whose answers come later or never."""

    def __init__(
        self,
        robot: RobotSpec,
        log: Log,
        on_obstructed: Callable[[], None],
        is_relayed: bool,
        limits_speed: bool = False,
    ) -> None:
        """`on_obstructed` is called when the robot needs another way.

        Unless the controller's velocities are relayed, it commands the base by itself. With
        `limits_speed` it is then told how fast it may drive.
        """
        self._is_relayed, self._limits_speed = is_relayed, limits_speed
        self._limit_told = math.inf
        # Where odometry's frame lies in the map. While that is set, legs are sent in that frame.
        self.odometry_frame: Pose | None = None
        self._robot, self._log, self._report_obstruction = robot, log, on_obstructed
        self._outbox: list[Actuation] = []
        self._server_is_up, self._missing_since = False, math.inf
        self._seen: tuple[float, Pose] | None = None
        self._goal: _Goal | None = None
        self._sent = self._unexplained = self._turns = 0
        # At first too: a follower that was killed leaves its goal running.
        self.may_be_driving = True
        self._cancelled_at: float | None = None
        self._now = self._retry_at = -math.inf
        self._place: tuple[TrackedPath, int] | None = None
        self._progress_at = -math.inf
        self._obstructed_at: Pose | None = None
        self._turn_until: float | None = None
        self._holds_base = False
        # Whether the controller is missing, or fails for reasons of its own.
        self.is_failing = False

    @property
    def awaits_answer(self) -> bool:
        return self._cancelled_at is not None or bool(self._goal and not self._goal.accepted)

    @property
    def has_goal(self) -> bool:
        return self._goal is not None

    def carry_out(self, motion: Motion, pose: Pose | None, now: float) -> list[Actuation]:
        self._now, is_alone = now, self._is_relayed or not self.may_be_driving
        if isinstance(motion, Follow) and pose and not self._is_too_fast(motion, pose):
            self._follow(motion.path, pose)
            self._tell_limit(motion.speed_limit)
        elif isinstance(motion, Drive) and motion.velocity != STILL and is_alone:
            # Backing off, or the last bit onto a dock, which the controller would refuse.
            self._drop_goal()
            self._command(motion.velocity)
        else:
            self._stop()
        self._seen = (now, pose) if pose else self._seen
        return self._flush()

    def on_event(self, event: ActionEvent, now: float) -> list[Actuation]:
        self._now = now
        match event:
            case ServerSeen(_, is_up, name):
                self._on_server(is_up, name)
            case GoalAccepted(_, number):
                self._on_accepted(number)
            # A goal that was replaced or cancelled ends as a failure, and is none.
            case GoalEnded() if self._goal and self._goal.number == event.number:
                self._on_ended(self._goal, event)
            case GoalsCancelled(_, had_goals):
                self._cancelled_at, self.may_be_driving = None, self._goal is not None
                if self._goal is None:
                    # The user's own goals are not to be slowed.
                    self._tell_limit(math.inf)
                if had_goals:
                    self._retry_at = max(self._retry_at, now + _CANCELLING_CYCLE_S)
        return self._flush()

    def _follow(self, path: TrackedPath, pose: Pose) -> None:
        if self._server_is_up and self._turn_until is not None and self._now < self._turn_until:
            self._command(Velocity(0.0, min(_TURN_RATE, self._robot.turn_rate)))
            return
        self._release_base()
        if not self._server_is_up:
            self.is_failing = True
            self._stop()
        elif math.dist(pose[:2], path.points[path.passed]) > _ASTRAY or self._is_futile(path):
            self._report_obstruction()
            self._stop()
        elif self._now >= self._retry_at and not self._is_cancelling() and self._is_due(pose, path):
            self._send(pose, path)

    def _stop(self) -> None:
        self._release_base()
        self._drop_goal()

    def _drop_goal(self) -> None:
        self._goal = self._place = self._turn_until = None
        if self.may_be_driving and not self._is_cancelling() and self._server_is_up:
            self._cancelled_at = self._now
            self._outbox.append(CancelGoals(Action.FOLLOW_PATH))

    def _on_server(self, is_up: bool, name: str) -> None:
        self._server_is_up = is_up
        self._missing_since = math.inf if is_up else min(self._missing_since, self._now)
        if self._now - self._missing_since > DISCOVERY_S:
            self._log.warning(
                f"Nothing serves {name}. Start Nav2's controller_server there, or launch with "
                "controller:=builtin."
            )

    def _on_accepted(self, number: int) -> None:
        if self._goal and self._goal.number == number:
            self._goal.accepted = True
        elif self._goal is None:
            # It has overtaken the request to cancel it.
            self.may_be_driving = True
            (self._drop_goal if self._is_relayed else self._stop)()

    def _on_ended(self, goal: _Goal, ending: GoalEnded) -> None:
        self._goal, result = None, ending.result
        if ending.explanation:
            self._log.warning(ending.explanation)
        if result in (GoalResult.OBSTRUCTED, GoalResult.UNEXPLAINED):
            # A URG-04LX reports no echo as NaN, which clears nothing, so a passer-by stays marked.
            self._outbox.append(ClearCostmap())
        if result is GoalResult.UNEXPLAINED:
            self._unexplained += 1
            result = GoalResult.OBSTRUCTED if self._unexplained > 1 else GoalResult.UNABLE
        self.is_failing = result in (GoalResult.UNABLE, GoalResult.REFUSED)
        if self.is_failing:
            self._retry_at = self._now + _RETRY_S
        elif result is GoalResult.OBSTRUCTED:
            self._on_obstructed(goal.pose)
        # The controller's tolerance may be wider than ours.
        elif goal.path.passed < goal.last <= legs_of(goal.path).after(goal.path.passed, _SHORTFALL):
            goal.path.move_to(goal.last)

    def _on_obstructed(self, pose: Pose) -> None:
        self._report_obstruction()
        stuck = self._obstructed_at and self._obstructed_at.distance_to(pose) < _STUCK
        self._obstructed_at, self._turns = pose, self._turns + 1 if stuck else 0
        if self._turns > _TURNS:
            self._turns, self._retry_at, self.is_failing = 0, self._now + _REST_S, True
        elif stuck:
            self._turn_until = self._now + _TURN_S

    def _is_too_fast(self, motion: Follow, pose: Pose) -> bool:
        """Near others the local planner lowers the limit. Without the relay, cancelling brakes."""
        if self._is_relayed:
            return False
        (then, before), limit = self._seen or (self._now, pose), motion.speed_limit
        most = limit + _OVER_LIMIT if self._limits_speed else limit
        return limit < self._robot.speed and pose.distance_to(before) > most * (self._now - then)

    def _tell_limit(self, limit: float) -> None:
        """Anew with each goal, in case the controller has restarted."""
        goals = [sent for sent in self._outbox if isinstance(sent, SendGoal)]
        if self._limits_speed and (goals or limit != self._limit_told):
            self._limit_told = limit
            self._outbox.insert(0, LimitSpeed(limit))

    def _command(self, velocity: Velocity) -> None:
        self._holds_base = velocity != STILL
        self._outbox.append(velocity)

    def _release_base(self) -> None:
        self._turn_until = None
        if self._holds_base:
            self._command(STILL)

    def _is_cancelling(self) -> bool:
        if self._cancelled_at is not None and self._now - self._cancelled_at > LOST_AFTER_S:
            self._cancelled_at = None
        return self._cancelled_at is not None

    def _is_futile(self, path: TrackedPath) -> bool:
        if self._place != (path, path.passed) or self.is_failing:
            self._place, self._progress_at = (path, path.passed), self._now
        return self._now - self._progress_at > _FUTILE_AFTER_S

    def _is_due(self, pose: Pose, path: TrackedPath) -> bool:
        goal = self._goal
        if goal is None:
            return True
        turned = abs(wrap_angle(pose.yaw - goal.pose.yaw))
        if goal.accepted and (pose.distance_to(goal.pose) > _MOVED or turned > _TURNED):
            goal.alive_at, goal.pose = self._now, pose
            self.is_failing, self._unexplained = False, 0
        if self._now - goal.alive_at > LOST_AFTER_S:
            self.is_failing |= not goal.accepted
            return True
        if not goal.accepted:
            # Two requests on their way might arrive in either order.
            return False
        if goal.path is not path or self._has_drifted(goal, pose):
            return True
        legs = legs_of(path)
        return (
            goal.last <= legs.after(path.passed, _HANDOVER)
            and legs.end_of_leg(path.passed, pose[:2]) > goal.last
        )

    def _has_drifted(self, goal: _Goal, pose: Pose) -> bool:
        then, now = goal.odometry_frame, self.odometry_frame
        if then is None or now is None:
            return then is not now
        as_sent = then.moved_as(now, pose)
        turned = abs(wrap_angle(as_sent.yaw - pose.yaw))
        return as_sent.distance_to(pose) > _DRIFTED or turned > _DRIFTED_TURN

    def _send(self, pose: Pose, path: TrackedPath) -> None:
        first, last = path.passed, legs_of(path).end_of_leg(path.passed, pose[:2])
        self._sent, self.may_be_driving = self._sent + 1, True
        self._goal = _Goal(self._sent, path, last, self._now, pose, self.odometry_frame)
        leg = np.vstack([path.points[first:last:2], path.points[last]])
        self._outbox.append(SendGoal(Action.FOLLOW_PATH, self._sent, leg, self.odometry_frame))

    def _flush(self) -> list[Actuation]:
        actuations, self._outbox = self._outbox, []
        return actuations
