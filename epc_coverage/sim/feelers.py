"""What a simulated base's bumpers and cliff sensors find on the floor."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Ints, Points
from epc_coverage.geometry.grid import Grid
from epc_coverage.geometry.pose import Pose, wrap_angle
from epc_coverage.robot.messages import Touch
from epc_coverage.robot.touch_sensors import CLIFF_SENSOR_REACH, TOUCH_SENSORS
from epc_coverage.scenario.robot_spec import RobotSpec


class Feelers:
    """One robot's touch sensors. A reading holds all that they have felt since the last."""

    def __init__(self, grid: Grid, robot: RobotSpec) -> None:
        self._grid, self._radius, self._sensors = grid, robot.radius, TOUCH_SENSORS[robot.hazards]
        self._low: Points = np.empty((0, 2))
        self._drops: frozenset[tuple[int, int]] = frozenset()
        self._hazards: Points = self._low
        self._bumps: set[float] = set()
        self._cliffs: set[float] = set()

    def place(self, low: Ints, drops: frozenset[tuple[int, int]]) -> None:
        """The flat cells of all low obstacles, and the (row, col) of all drops."""
        self._low, self._drops = self._grid.centres_of(low), drops
        rows, cols = np.array([*drops], int).reshape(-1, 2).T
        self._hazards = np.vstack([self._low, self._grid.centres(rows, cols)])

    def may_feel(self, pose: Pose) -> bool:
        """Within a step, in which no robot drives further than its radius."""
        reach = 2 * self._radius + self._grid.cell
        return bool(len(self._hazards) and np.hypot(*(self._hazards - pose[:2]).T).min() < reach)

    def feel(self, pose: Pose, after: Pose) -> tuple[bool, bool]:
        """Whether the body gets from one pose to the other, and whether it may drive on."""
        gets_there, is_pressed = True, False
        if len(self._low):
            before, now = (np.hypot(*(self._low - place[:2]).T) for place in (pose, after))
            hit = (now < self._radius + self._grid.cell / 2) & (now < before - 1e-9)
            if hit.any():
                gets_there = False
                is_pressed = self.press(pose, *self._low[hit][now[hit].argmin()])
        reach, (x, y, yaw) = CLIFF_SENSOR_REACH * self._radius, after if gets_there else pose
        cliffs = {
            bearing
            for bearing in self._sensors.cliff_sensors
            if self._grid.cell_at(
                x + reach * math.cos(yaw + bearing), y + reach * math.sin(yaw + bearing)
            )
            in self._drops
        }
        self._cliffs |= cliffs
        return gets_there, not (is_pressed or cliffs)

    def press(self, pose: Pose, x: float, y: float) -> bool:
        """Something touches the body from the direction of a point. Whether a bumper is there."""
        bearing = wrap_angle(math.atan2(y - pose.y, x - pose.x) - pose.yaw)
        bumpers, span = self._sensors.bumpers, self._sensors.bumper_span
        pressed = {bumper for bumper in bumpers if abs(bearing - bumper) <= span / 2}
        self._bumps |= pressed
        return bool(pressed)

    def read(self, lifted: bool) -> Touch:
        lifted &= self._sensors.has_wheel_drop
        touch = Touch(tuple(sorted(self._bumps)), tuple(sorted(self._cliffs)), lifted)
        self._bumps, self._cliffs = set(), set()
        return touch
