"""The simulated robots' true charge."""

from __future__ import annotations

import math

from epc_coverage.geometry.pose import Pose, Velocity
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.behaviour.dock_contact import nearest_dock
from epc_coverage.scenario.model import Scenario

# Of the drain at full speed, this share goes to the computer and the lidar, which never rest.
_IDLE_SHARE = 0.5
# The contacts meet when the robot is this near to its dock's pose.
_CONTACT, _CONTACT_ANGLE = 0.03, 0.2


class Batteries:
    """The true charge of each robot.

    Only robots with a dock have one.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._robots, self._step = scenario.robots, scenario.step
        self.charges = {n: r.battery.start for n, r in enumerate(self._robots) if r.docks}

    def apply(self, scenario: Scenario) -> None:
        """A revision may say that docks have been moved."""
        self._robots = scenario.robots

    def reading(self, number: int, pose: Pose) -> BatteryReading:
        return BatteryReading(self.charges[number], self._has_power(number, pose))

    def reported(self, number: int, pose: Pose) -> BatteryReading:
        """As much of the truth as the base tells."""
        is_told = self._robots[number].battery.reports_dock
        return BatteryReading(self.charges[number], is_told and self._has_power(number, pose))

    def run(self, number: int, pose: Pose, velocity: Velocity) -> None:
        """One step."""
        robot, on_dock = self._robots[number], self._has_power(number, pose)
        effort = _IDLE_SHARE + (1 - _IDLE_SHARE) * abs(velocity.linear) / robot.speed
        drain = robot.battery.drain * effort / robot.battery.runtime
        rate = 1 / robot.battery.charge_time if on_dock else -drain
        self.charges[number] = min(max(self.charges[number] + rate * self._step, 0.0), 1.0)

    def _has_power(self, number: int, pose: Pose) -> bool:
        dock, away = nearest_dock(self._robots[number].docks, pose)
        return away < _CONTACT and all(
            abs(math.remainder(pose.yaw - yaw, math.tau)) < _CONTACT_ANGLE for yaw in dock.pose[2:]
        )
