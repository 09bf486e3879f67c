"""Notices a robot that does not go where it is told, whether its wheels slip or stall."""

from __future__ import annotations

import math

from epc_coverage.geometry.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.robot.navigation.collision_monitor import BRAKING

# A judgement takes the first, or up to the second while the commands add up to little.
_WINDOW_S, _LONGEST_WINDOW_S = 2.5, 10.0
# In metres, with a radian counted as `_LEVER`: the least that can be judged, and the share of it
# that a free robot makes.
_LEAST_ASKED, _LEAST_SHARE, _LEVER = 0.12, 0.33, 0.2
# Slower commands may not overcome a base's friction.
_DEAD_BAND = 0.02
_ORIGIN = Pose(0.0, 0.0, 0.0)


class ProgressChecker:
    """Compares how far the commands and the pose have each come from where they were."""

    def __init__(self, step: float) -> None:
        # A base stops by itself when its commands cease.
        self._longest_command_s = max(step, 0.5)
        self._window_s = max(_WINDOW_S, 2 * step)
        self._command, self._reckoned_at, self._speed = STILL, 0.0, 0.0
        self._odometry: Pose | None = None
        self.restart()

    def restart(self) -> None:
        self._start: tuple[float, Pose] | None = None
        self._reckoned, self._asked, self._made = _ORIGIN, 0.0, 0.0

    def on_command(self, velocity: Velocity, now: float) -> None:
        self._reckon(now)
        self._command = velocity

    def on_wheels(self, odometry: Pose) -> None:
        """In the place of commands, where other programs have the last word on those."""
        self._reckoned = self._reckoned.moved_as(self._odometry or odometry, odometry)
        self._odometry = odometry

    def is_wedged(self, now: float, pose: Pose) -> bool:
        self._reckon(now)
        began, start = self._start = self._start or (now, pose)
        self._made = max(self._made, excursion(start, pose))
        can_judge = self._asked >= _LEAST_ASKED
        if 0 <= now - began < (self._window_s if can_judge else _LONGEST_WINDOW_S):
            return False
        is_wedged = can_judge and self._made < _LEAST_SHARE * self._asked
        self.restart()
        self._start = now, pose
        return is_wedged

    def _reckon(self, now: float) -> None:
        seconds, self._reckoned_at = min(now - self._reckoned_at, self._longest_command_s), now
        if seconds <= 0:
            return
        # The least that a sound base does: it speeds up slowly, and slows down at once.
        linear, angular = self._command
        most = max(math.copysign(1.0, linear) * self._speed, 0.0) + BRAKING * seconds
        self._speed = min(max(linear, -most), most)
        speed = self._speed if abs(self._speed) > _DEAD_BAND else 0.0
        self._reckoned = self._reckoned.driven(Velocity(speed, angular), seconds)
        self._asked = max(self._asked, excursion(_ORIGIN, self._reckoned))


def excursion(start: Pose, pose: Pose) -> float:
    turn = abs(wrap_angle(pose.yaw - start.yaw))
    return math.hypot(pose.x - start.x, pose.y - start.y) + _LEVER * turn
