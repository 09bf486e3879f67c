"""The one place that decides whether a robot may move."""

from __future__ import annotations

import enum
import math

from epc_coverage.geometry.pose import STILL, Velocity
from epc_coverage.robot.control.motion import STOP, Drive, Follow, Motion
from epc_coverage.scenario.robot_spec import RobotSpec

# A pose or a scan counts for this long.
STALE_S = 0.5
# A reading that comes this much later than its stamp foretold has waited in a queue.
_JITTER_S = 0.25
# Any working lidar has sent a new scan by then, or a slow one within so many of its periods.
_OVERDUE_SCAN_S, _OVERDUE_PERIODS = 0.24, 1.5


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
    # The robot's own beacon says that its pose is not to be believed.
    DOUBT = enum.auto()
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

    def is_stale(self, now: float, after: float = STALE_S) -> bool:
        return self.is_expected and now - self._taken_at > after


class SafetyGate:
    """Knows every hold. While there is one, it turns each motion into a stop."""

    def __init__(self, robot: RobotSpec, expects_scans: bool) -> None:
        """Without `expects_scans`, a robot may drive until its lidar has been heard once."""
        self._speed, self._turn_rate = robot.speed, robot.turn_rate
        self._overdue_s = max(_OVERDUE_SCAN_S, _OVERDUE_PERIODS / robot.lidar.rate)
        self._held: Holds = frozenset({Hold.NO_POSE_YET})
        self._pose, self._scan = _Freshness(), _Freshness()
        self._scan.is_expected = expects_scans
        # In m/s: what it was last allowed, what it was measured at, and so the most on an old scan.
        self._allowed = self._measured = 0.0
        self._is_touching = False

    def set(self, hold: Hold, is_active: bool) -> None:
        self._held = self._held | {hold} if is_active else self._held - {hold}

    def is_set(self, hold: Hold) -> bool:
        return hold in self._held

    def on_pose(self, stamp: float, now: float) -> None:
        if not self._pose.is_expected:
            self.set(Hold.NO_POSE_YET, False)
        self._pose.on_reading(stamp, now)

    def on_speed(self, measured: float) -> None:
        self._measured = measured

    def on_touch(self, is_touching: bool) -> None:
        """While a bumper or a cliff sensor is set off, the robot may only turn or reverse."""
        self._is_touching = is_touching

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
            self._allowed = 0.0
            return STOP
        fastest = 0.0 if self._is_touching else self._speed
        if self._scan.is_stale(now, self._overdue_s):
            fastest = min(fastest, self._allowed, self._measured)
        if isinstance(motion, Follow):
            self._allowed = min(motion.speed_limit, fastest)
            if self._allowed < motion.speed_limit:
                return Follow(motion.path, self._allowed) if self._allowed else STOP
        if not isinstance(motion, Drive):
            return motion
        (linear, angular), turn_rate = motion.velocity, self._turn_rate
        if not math.isfinite(linear + angular):
            return STOP
        self._allowed = min(max(linear, 0.0), fastest)
        if -self._speed <= linear <= fastest and abs(angular) <= turn_rate:
            return motion
        return Drive(
            Velocity(
                min(max(linear, -self._speed), fastest), min(max(angular, -turn_rate), turn_rate)
            )
        )

    def limit(self, velocity: Velocity, now: float) -> Velocity:
        """`admit`, for a bare velocity."""
        admitted = self.admit(Drive(velocity), now)
        return admitted.velocity if isinstance(admitted, Drive) else STILL
