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
        x, y, *yaw = nearest_dock(self._robots[number].docks, pose)[0].pose
        aligned = not yaw or abs(math.remainder(pose.yaw - yaw[0], math.tau)) < _CONTACT_ANGLE
        return BatteryReading(
            self.charges[number], aligned and math.dist(pose[:2], (x, y)) < _CONTACT
        )

    def reported(self, number: int, pose: Pose) -> BatteryReading:
        """As much of the truth as the base tells."""
        charge, on_dock = self.reading(number, pose)
        return BatteryReading(charge, on_dock and self._robots[number].battery.reports_dock)

    def run(self, number: int, pose: Pose, velocity: Velocity) -> None:
        """One step."""
        robot, (charge, on_dock) = self._robots[number], self.reading(number, pose)
        effort = _IDLE_SHARE + (1 - _IDLE_SHARE) * abs(velocity.linear) / robot.speed
        drain = robot.battery.drain * effort / robot.battery.runtime
        rate = 1 / robot.battery.charge_time if on_dock else -drain
        self.charges[number] = min(max((charge or 0.0) + rate * self._step, 0.0), 1.0)
