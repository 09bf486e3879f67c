"""Decides when a server that docks or undocks a robot gets a goal, or is stopped."""

from __future__ import annotations

import math
from collections.abc import Callable

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.control.actions import (
    DISCOVERY_S,
    LOST_AFTER_S,
    Action,
    ActionEvent,
    Actuation,
    CancelGoals,
    GoalAccepted,
    GoalEnded,
    GoalResult,
    GoalsCancelled,
    SendGoal,
    ServerSeen,
)
from epc_coverage.robot.control.motion import Dock, Motion, Undock
from epc_coverage.robot.runtime import Log

# Kobuki's server seats the robot for a moment after the contacts first meet.
_SEATING_S = 4.0
# It notices a cancellation once a second, and would then end a newer goal too.
_BETWEEN_GOALS_S = 2.0


class DockingGoals:
    """Keeps one goal running while the motion is `Dock`, or else `Undock`, and none otherwise."""

    def __init__(
        self,
        action: Action,
        log: Log,
        on_ended: Callable[[bool, float], None],
        on_unavailable: Callable[[], None],
    ) -> None:
        """`on_ended` is told whether the robot has arrived, and the time."""
        self._action, self._log, self._server = action, log, ""
        self._motion = Dock if action is Action.DOCK else Undock
        self._report_ending, self._report_unavailable = on_ended, on_unavailable
        self._server_is_up, self._missing_since = False, math.inf
        # The number of the goal that is wanted, and when it counts as lost unless accepted.
        self._goal: int | None = None
        self._sent, self._answer_due = 0, math.inf
        # At first too: a follower that was killed leaves its goal running.
        self.may_be_driving = True
        self._has_arrived = False
        self._docking_at = self._cancelled_at = self._ended_at = -math.inf

    def carry_out(self, motion: Motion, pose: Pose | None, now: float) -> list[Actuation]:
        is_seating = isinstance(motion, Dock) and motion.has_contact
        if isinstance(motion, self._motion) and not is_seating:
            self._docking_at = now
            return self._dock(motion.place if isinstance(motion, Dock) else (), now)
        self._has_arrived, self._missing_since = False, math.inf
        is_seating &= self._motion is Dock and now - self._docking_at < _SEATING_S
        return [] if is_seating else self._cancel(now)

    def on_event(self, event: ActionEvent, now: float) -> list[Actuation]:
        match event:
            case ServerSeen(_, is_up, name):
                self._server_is_up, self._server = is_up, name
            case GoalAccepted(_, number) if number == self._goal:
                self._answer_due = math.inf
            case GoalAccepted():
                # It may have overtaken the request to cancel it.
                self.may_be_driving = True
            case GoalEnded() if event.number == self._goal:
                self._on_ended(event, now)
            case GoalsCancelled(_, had_goals):
                self.may_be_driving, self._cancelled_at = self._goal is not None, -math.inf
                self._ended_at = now if had_goals else self._ended_at
        return []

    def _dock(self, place: tuple[float, ...], now: float) -> list[Actuation]:
        if not self._server_is_up:
            self._goal, self._missing_since = None, min(self._missing_since, now)
            if now - self._missing_since > DISCOVERY_S:
                instead = f"the robot {self._action.name.lower()}s by its pose alone"
                self._log.warning(f"Nothing serves {self._server}, so {instead}.")
                self._report_unavailable()
            return []
        if self._goal is not None:
            return self._cancel(now) if now > self._answer_due else []
        if self.may_be_driving:
            return self._cancel(now)
        if self._has_arrived or now - self._ended_at <= _BETWEEN_GOALS_S:
            return []
        self._goal = self._sent = self._sent + 1
        self.may_be_driving, self._answer_due = True, now + LOST_AFTER_S
        self._missing_since = math.inf
        return [SendGoal(self._action, self._sent, dock=place)]

    def _cancel(self, now: float) -> list[Actuation]:
        self._goal = None
        if self.may_be_driving and self._server_is_up and now - self._cancelled_at > LOST_AFTER_S:
            self._cancelled_at = now
            return [CancelGoals(self._action)]
        return []

    def _on_ended(self, ending: GoalEnded, now: float) -> None:
        self._goal, self._ended_at = None, now
        if ending.explanation:
            self._log.warning(ending.explanation)
        # A server that refuses to dock has another goal, which the next step cancels.
        if ending.result is not GoalResult.REFUSED or self._motion is Undock:
            self.may_be_driving, self._has_arrived = False, ending.result is GoalResult.ARRIVED
            self._report_ending(self._has_arrived, now)
