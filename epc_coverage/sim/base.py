"""A simulated base: its wheels obey late and with momentum, and its odometry miscounts them."""

from __future__ import annotations

import math
from collections.abc import Callable
from random import Random

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.compiled import hot_loop, inlined
from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.scenario.conditions import Conditions
from epc_coverage.scenario.robot_spec import RobotSpec

# The longest time over which the wheels' speed is taken to be constant.
_SUBSTEP_S = 0.05
# Further back than any delay that a scenario may give.
_REMEMBERED_S = 0.5
# The columns of a row of the trail: the true pose, the odometry, the velocity and the command.
_POSE, _ODOMETRY, _VELOCITY, _COMMAND, _COLUMNS = 0, 3, 6, 8, 10

# Given a pose and the next, says whether the body gets there and whether it may drive on.
Feeler = Callable[[Pose, Pose], tuple[bool, bool]]


class Base:
    """The wheels and the odometer of one robot. The world holds its true pose."""

    def __init__(
        self, robot: RobotSpec, conditions: Conditions, step: float, random: Random
    ) -> None:
        self._robot, self._step, self._random = robot, step, random
        self._drift, scale_error = conditions.odometry_drift, conditions.odometry_scale_error
        delays = conditions.command_delay + conditions.scan_delay + conditions.fix_delay
        has_mass = min(conditions.acceleration, conditions.turn_acceleration) < math.inf
        self._is_ideal = not (self._drift or scale_error or delays or has_mass)
        self._substeps = math.ceil(step / _SUBSTEP_S - SLACK)
        self._seconds = seconds = step / self._substeps
        self._late = round(conditions.command_delay / seconds)
        most = conditions.acceleration * seconds, conditions.turn_acceleration * seconds
        self._model = seconds, *most, 1 + random.gauss(0, scale_error)
        self._map_in_odom = robot.start_pose.inverse()
        # A ring with a row for the end of each of the latest substeps, and the count of those.
        self._trail = np.zeros((math.ceil(_REMEMBERED_S / seconds) + 2, _COLUMNS))
        # The base's own reflex, which needs no computer: no driving on into a bump or a cliff.
        self._may_drive_on = True
        self._halt()

    def _halt(self) -> None:
        self.velocity, self._count, self._trail[:] = STILL, 0, 0.0
        # The true pose at the end of the latest step, and the odometry there.
        self._ended: tuple[Pose, Pose] | None = None

    def odometry(self, pose: Pose) -> Pose:
        if self._ended:
            return self._ended[1].moved_as(self._ended[0], pose)
        return self._map_in_odom.compose(pose)

    def carry(self, pose: Pose, to: Pose) -> None:
        """Its odometry does not notice."""
        self._map_in_odom = self.odometry(pose).compose(to.inverse())
        self._halt()

    def pose_before(self, pose: Pose, seconds: float) -> Pose:
        """The true pose that long ago, given the true pose now."""
        return self._before(_POSE, seconds) if seconds and self._count else pose

    def odometry_before(self, pose: Pose, seconds: float) -> Pose:
        return self._before(_ODOMETRY, seconds) if seconds and self._count else self.odometry(pose)

    def roll(self, pose: Pose, command: Velocity, is_held: bool, feel: Feeler | None) -> Pose:
        """One step. The wheels of a body that `is_held` turn in vain, and are counted."""
        speed, turn_rate = self._robot.speed, self._robot.turn_rate
        linear = float(min(max(command.linear, -speed), speed))
        angular = float(min(max(command.angular, -turn_rate), turn_rate))
        self._may_drive_on |= feel is None
        if self._is_ideal and not (is_held or feel):
            self.velocity = Velocity(linear, angular)
            return pose.driven(self.velocity, self._step)
        trail, odometry = self._trail, self.odometry(pose)
        trail[self._count % len(trail), :_COMMAND] = *pose, *odometry, *self.velocity
        # One draw serves all substeps, so each gets a smaller share of it.
        drift = self._random.gauss(0, self._drift / math.sqrt(self._substeps))
        at_once, given = 1 if feel else self._substeps, (linear, angular, drift)
        for _ in range(self._substeps // at_once):
            counts = self._count, at_once, self._late
            _advance(trail, counts, given, self._model, is_held, self._may_drive_on, False)
            if feel:
                poses = self._at(self._count, _POSE), self._at(self._count + 1, _POSE)
                gets_there, self._may_drive_on = feel(*poses)
                if not gets_there:
                    _advance(trail, counts, given, self._model, is_held, False, True)
            self._count += at_once
        self._ended = self._at(self._count, _POSE), self._at(self._count, _ODOMETRY)
        self.velocity = Velocity(*trail[self._count % len(trail), _VELOCITY:_COMMAND].tolist())
        return self._ended[0]

    def _before(self, column: int, seconds: float) -> Pose:
        back = min(seconds / self._seconds, self._count)
        whole = int(back + 1e-6)
        later = self._at(self._count - whole, column)
        if back - whole < 1e-6:
            return later
        return later.towards(self._at(self._count - whole - 1, column), back - whole)

    def _at(self, count: int, column: int) -> Pose:
        item, row = self._trail.item, count % len(self._trail)
        return Pose(item(row, column), item(row, column + 1), item(row, column + 2))


@hot_loop
def _advance(
    trail: Floats,
    counts: tuple[int, int, int],
    given: tuple[float, float, float],
    model: tuple[float, float, float, float],
    is_held: bool,
    may_drive_on: bool,
    is_stopped: bool,
) -> None:
    """Adds some substeps. The wheels of a body that `is_stopped` by an obstacle stall."""
    (done, more, late), (seconds, most_linear, most_angular, scale) = counts, model
    for count in range(done, done + more):
        before, after = trail[count % len(trail)], trail[(count + 1) % len(trail)]
        after[_COMMAND], after[_COMMAND + 1] = given[0], given[1]
        obeyed = trail[(count + 1 - late) % len(trail)]
        wanted = obeyed[_COMMAND] if may_drive_on else min(obeyed[_COMMAND], 0.0)
        speed, linear = (0.0, 0.0) if is_stopped else _ramp(before[_VELOCITY], wanted, most_linear)
        rate, angular = _ramp(before[_VELOCITY + 1], obeyed[_COMMAND + 1], most_angular)
        after[_VELOCITY], after[_VELOCITY + 1] = speed, rate
        way, turn, moves = linear * seconds, angular * seconds, 0.0 if is_held else 1.0
        _drive(before, after, _POSE, moves * way, moves * turn)
        drift = given[2] * math.sqrt(abs(way))
        _drive(before, after, _ODOMETRY, scale * way, scale * turn + drift)


@inlined
def _ramp(value: float, wanted: float, most: float) -> tuple[float, float]:
    """The value after changing at its greatest rate, and its mean meanwhile."""
    change = wanted - value
    if abs(change) <= most:
        return wanted, wanted - change * abs(change) / most / 2
    change = math.copysign(most, change)
    return value + change, value + change / 2


@inlined
def _drive(before: Floats, after: Floats, column: int, way: float, turn: float) -> None:
    heading = before[column + 2] + turn / 2
    chord = way * (math.sin(turn / 2) / (turn / 2) if turn else 1.0)
    after[column] = before[column] + chord * math.cos(heading)
    after[column + 1] = before[column + 1] + chord * math.sin(heading)
    after[column + 2] = (heading + turn / 2 + math.pi) % (2 * math.pi) - math.pi
