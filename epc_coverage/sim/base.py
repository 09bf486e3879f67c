"""A simulated base: its wheels obey late and with momentum, and its odometry miscounts them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from random import Random

from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.scenario.conditions import Conditions
from epc_coverage.scenario.model import RobotSpec

# The longest time over which the wheels' speed is taken to be constant.
_SUBSTEP_S = 0.05
# Further back than any delay that a scenario may give.
_REMEMBERED_S = 0.5

# Given a pose and the next, says whether the body gets there and whether it may drive on.
Feeler = Callable[[Pose, Pose], tuple[bool, bool]]


class Base:
    """The wheels and the odometer of one robot. The world holds its true pose."""

    def __init__(
        self, robot: RobotSpec, conditions: Conditions, step: float, random: Random
    ) -> None:
        self._robot, self._conditions, self._step, self._random = robot, conditions, step, random
        self._scale = 1 + random.gauss(0, conditions.odometry_scale_error)
        self._counts_true = not (conditions.odometry_scale_error or conditions.odometry_drift)
        delays = conditions.command_delay + conditions.scan_delay + conditions.fix_delay
        has_mass = min(conditions.acceleration, conditions.turn_acceleration) < math.inf
        self._is_ideal = self._counts_true and not (delays or has_mass)
        self._substeps = math.ceil(step / _SUBSTEP_S - SLACK)
        self._seconds = step / self._substeps
        self._late_substeps = round(conditions.command_delay / self._seconds)
        self._map_in_odom = robot.start_pose.inverse()
        # The true pose and the odometry before each of the latest substeps.
        self._trail: deque[tuple[Pose, Pose]] = deque(
            maxlen=math.ceil(_REMEMBERED_S / self._seconds) + 1
        )
        # The base's own reflex, which needs no computer: no driving on into a bump or a cliff.
        self._may_drive_on = True
        self.halt()

    def halt(self) -> None:
        """At once, as when it is switched off or lifted."""
        self.velocity = STILL
        self._commands = deque([STILL] * self._late_substeps)
        self._trail.clear()

    def odometry(self, pose: Pose) -> Pose:
        return self._map_in_odom.compose(pose)

    def carry(self, pose: Pose, to: Pose) -> None:
        """Its odometry does not notice."""
        self._map_in_odom = self.odometry(pose).compose(to.inverse())
        self.halt()

    def before(self, pose: Pose, seconds: float) -> tuple[Pose, Pose]:
        """The true pose and the odometry that long ago, given the true pose now."""
        back = min(seconds / self._seconds, len(self._trail))
        whole, rest = int(back + 1e-6), back - int(back + 1e-6)
        later = self._trail[-whole] if whole else (pose, self.odometry(pose))
        if rest < 1e-6:
            return later
        earlier = self._trail[-whole - 1]
        return later[0].towards(earlier[0], rest), later[1].towards(earlier[1], rest)

    def roll(self, pose: Pose, command: Velocity, is_held: bool, feel: Feeler | None) -> Pose:
        """One step. The wheels of a body that `is_held` turn in vain, and are counted."""
        speed, turn_rate = self._robot.speed, self._robot.turn_rate
        command = Velocity(
            min(max(command.linear, -speed), speed),
            min(max(command.angular, -turn_rate), turn_rate),
        )
        if self._is_ideal and not (is_held or feel):
            self.velocity, self._may_drive_on = command, True
            return pose.driven(command, self._step)
        odometry, driven = self.odometry(pose), 0.0
        self._may_drive_on |= feel is None
        for _ in range(self._substeps):
            self._trail.append((pose, odometry))
            self._commands.append(command)
            mean = self._accelerate(self._commands.popleft())
            after = pose if is_held else pose.driven(mean, self._seconds)
            if feel:
                gets_there, self._may_drive_on = feel(pose, after)
                if not gets_there:
                    mean = self.velocity = Velocity(0.0, self.velocity.angular)
                    after = pose.driven(mean, self._seconds)
            pose, driven = after, driven + abs(mean.linear) * self._seconds
            odometry = odometry.driven(mean, self._scale * self._seconds)
        drift = self._random.gauss(0, self._conditions.odometry_drift * math.sqrt(driven))
        odometry = Pose(odometry.x, odometry.y, wrap_angle(odometry.yaw + drift))
        self._map_in_odom = odometry.compose(pose.inverse())
        return pose

    def _accelerate(self, command: Velocity) -> Velocity:
        """For one substep. Returns the mean velocity in it."""
        linear, angular = self.velocity
        wanted = command.linear if self._may_drive_on else min(command.linear, 0.0)
        linear, mean_linear = _ramp(linear, wanted, self._conditions.acceleration * self._seconds)
        most = self._conditions.turn_acceleration * self._seconds
        angular, mean_angular = _ramp(angular, command.angular, most)
        self.velocity = Velocity(linear, angular)
        return Velocity(mean_linear, mean_angular)


def _ramp(value: float, wanted: float, most: float) -> tuple[float, float]:
    """The value after changing at its greatest rate, and its mean meanwhile."""
    change = wanted - value
    if abs(change) <= most:
        return wanted, wanted - change * abs(change) / most / 2
    change = math.copysign(most, change)
    return value + change, value + change / 2
