"""Publishes a simulated robot's readings, as its drivers and its AMCL would."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from epc_coverage.deploy.robot_names import RobotNames
from epc_coverage.geometry.pose import Velocity
from epc_coverage.robot.robot import Readings
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.battery_state import to_battery_state
from epc_coverage.ros.common.topics import Topic
from epc_coverage.scenario.robot_spec import RobotSpec


class SensorPublishers:
    """One robot's `odom`, `amcl_pose`, `scan` and battery."""

    def __init__(
        self, robot: RobotSpec, publisher: Callable[[Topic], Callable[[Any], None]]
    ) -> None:
        self._robot = robot
        sensors = topics.ODOM, topics.AMCL_POSE, topics.SCAN
        self._odometry, self._fix, self._scan = (publisher(t.of(robot.name)) for t in sensors)
        battery = topics.BATTERY.named(RobotNames(robot, False).resolved(robot.topics.battery))
        self._battery = publisher(battery) if robot.docks else None

    def publish(self, readings: Readings, velocity: Velocity, now: float) -> None:
        for odometry in filter(None, (*readings.earlier_odometry, readings.odometry)):
            self._odometry(conversions.to_odometry(odometry, velocity))
        if readings.fix:
            self._fix(conversions.to_fix(readings.fix))
        if readings.scan:
            self._scan(
                conversions.to_laser_scan(readings.scan, readings.scan.stamp, self._robot.lidar)
            )
        if readings.battery and self._battery:
            self._battery(to_battery_state(readings.battery, self._robot.battery, now))
