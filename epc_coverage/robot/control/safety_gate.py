"""The one place that decides whether a robot may move."""

from __future__ import annotations

import enum
import math

from epc_coverage.geometry.pose import STILL, Velocity
from epc_coverage.robot.control.motion import STOP, Drive, Motion
from epc_coverage.scenario.model import RobotSpec

# A pose or a scan counts for this long, which is under Kobuki's own 0.6 s timeout for commands.
STALE_S = 0.5
# A reading that comes this much later than its stamp foretold has waited in a queue.
_JITTER_S = 0.25


class Hold(enum.Enum):
    """A reason for a robot to stand. Several can hold at once, and none changes its mode."""

    PAUSED = enum.auto()
    # It has power away from its dock, and must not drive off with the cable.
    PLUGGED_IN = enum.auto()
    NO_POSE_YET = enum.auto()
    # After a restart it may be on its dock, and must not set out to look for it.
    NO_BATTERY_READING_YET = enum.auto()
    STALE_POSE = enum.auto()
    STALE_SCAN = enum.auto()
    # Never set in the gate: the coverage map reports it, and so does a follower as it exits.
    SILENT_FOLLOWER = enum.auto()


Holds = frozenset[Hold]


class _Freshness:
    """When a sensor's latest reading was taken, by the robot's own clock.

    The sensor's clock may be hours off, so only the time between two stamps counts. It shows
    when a reading has waited in a queue, and is older than its arrival says.
    """

    def __init__(self) -> None:
        self.is_expected = False
        self._stamp, self._taken_at, self._arrived_at = math.inf, -math.inf, -math.inf

    def on_reading(self, stamp: float, now: float) -> None:
        stamped, waited = stamp - self._stamp, now - self._arrived_at
        # A queue delivers its first reading late, and the rest in a burst. Stamps that stand still
        # or go back say nothing.
        was_queued = stamped > 0 and not stamped / 2 <= waited <= stamped + _JITTER_S
        self._taken_at = min(self._taken_at + stamped, now) if was_queued else now
        self.is_expected, self._stamp, self._arrived_at = True, stamp, now

    def is_stale(self, now: float) -> bool:
        return self.is_expected and now - self._taken_at > STALE_S


class SafetyGate:
    """Knows every hold. While there is one, it turns each motion into a stop."""

    def __init__(self, robot: RobotSpec, expects_scans: bool) -> None:
        """Without `expects_scans`, a robot may drive until its lidar has been heard once."""
        self._speed, self._turn_rate = robot.speed, robot.turn_rate
        self._held: Holds = frozenset({Hold.NO_POSE_YET})
        self._pose, self._scan = _Freshness(), _Freshness()
        self._scan.is_expected = expects_scans

    def set(self, hold: Hold, is_active: bool) -> None:
        self._held = self._held | {hold} if is_active else self._held - {hold}

    def is_set(self, hold: Hold) -> bool:
        return hold in self._held

    def on_pose(self, stamp: float, now: float) -> None:
        if not self._pose.is_expected:
            self.set(Hold.NO_POSE_YET, False)
        self._pose.on_reading(stamp, now)

    def on_scan(self, stamp: float, now: float) -> None:
        self._scan.on_reading(stamp, now)

    def holds(self, now: float) -> Holds:
        holds = self._held
        if self._pose.is_stale(now):
            holds |= {Hold.STALE_POSE}
        if self._scan.is_stale(now):
            holds |= {Hold.STALE_SCAN}
        return holds

    def admit(self, motion: Motion, now: float) -> Motion:
        """As much of a motion as is safe: none of it under a hold, and never beyond the limits."""
        if self.holds(now):
            return STOP
        if not isinstance(motion, Drive):
            return motion
        (linear, angular), speed, turn_rate = motion.velocity, self._speed, self._turn_rate
        if abs(linear) <= speed and abs(angular) <= turn_rate:
            return motion
        if not math.isfinite(linear + angular):
            return STOP
        return Drive(
            Velocity(min(max(linear, -speed), speed), min(max(angular, -turn_rate), turn_rate))
        )

    def limit(self, velocity: Velocity, now: float) -> Velocity:
        """`admit`, for a bare velocity."""
        admitted = self.admit(Drive(velocity), now)
        return admitted.velocity if isinstance(admitted, Drive) else STILL
