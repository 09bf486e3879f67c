"""The stream of velocities to a base: the follower's own, and those of Nav2 that it relays."""

from __future__ import annotations

import math

from epc_coverage.geometry.pose import STILL, Velocity
from epc_coverage.robot.control.motion import STOP, Follow, Motion
from epc_coverage.robot.control.progress_checker import ProgressChecker
from epc_coverage.robot.control.safety_gate import SafetyGate
from epc_coverage.scenario.robot_spec import RobotSpec

# The dead-man switch. The mux locks when heartbeats cease, and a base stops when commands do.
# Kobuki's driver looks at its timeout every 0.1 s, so all three add up to half a second.
HEARTBEAT_PERIOD_S, HEARTBEAT_TIMEOUT_S, COMMAND_TIMEOUT_S = 0.05, 0.15, 0.25


class BaseCommands:
    """Passes every velocity through the gate, and tells the progress checker of it."""

    def __init__(
        self, robot: RobotSpec, gate: SafetyGate, progress: ProgressChecker | None
    ) -> None:
        self._turn_rate, self._gate, self._progress = robot.turn_rate, gate, progress
        self._last = STILL
        # When the last one was relayed. None if it is the follower's own.
        self._relayed_at: float | None = None
        # What the controller's velocities must keep to.
        self._allowed: Motion = STOP

    def send(self, velocity: Velocity, now: float) -> Velocity:
        """One of the follower's own, which the gate has admitted."""
        self._last, self._relayed_at = velocity, None
        if self._progress:
            self._progress.on_command(velocity, now)
        return velocity

    @property
    def is_still(self) -> bool:
        return self._last == STILL

    def repeat(self, now: float) -> list[Velocity]:
        """A control step comes too seldom for the base's timeout."""
        if self._last == STILL or self._relayed_at is not None:
            return []
        return [self.send(self._gate.limit(self._last, now), now)]

    def allow(self, motion: Motion, now: float) -> list[Velocity]:
        """Only `Follow` lets the controller drive. Returns a stop if it no longer does."""
        self._allowed, relayed_at = motion, self._relayed_at
        if relayed_at is None:
            return []
        is_driving = isinstance(motion, Follow) and now - relayed_at <= COMMAND_TIMEOUT_S
        return [] if is_driving else [self.send(STILL, now)]

    def relay(self, wanted: Velocity, now: float) -> list[Velocity]:
        """Slowed along its arc, so that the robot stays on the path."""
        if not isinstance(self._allowed, Follow):
            return []
        admitted, velocity = self._gate.admit(self._allowed, now), STILL
        if isinstance(admitted, Follow) and math.isfinite(sum(wanted)):
            speed, rate = abs(wanted.linear), abs(wanted.angular)
            excess = max(speed / admitted.speed_limit, rate / self._turn_rate, 1.0)
            velocity = wanted.scaled(1 / excess)
        self.send(velocity, now)
        self._relayed_at = now
        return [velocity]
