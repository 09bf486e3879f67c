"""Drives a robot's plans with the built-in follower, and gives way to the other robots."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import LaserScan

from epc_coverage.robot.driver import Driver
from epc_coverage.robot.messages import Beacon, Scan, Status
from epc_coverage.ros import conversions, topics
from epc_coverage.ros.lockstep import TickGate
from epc_coverage.ros.site_node import RobotNode
from epc_coverage.world.pose import STILL, Velocity

# Under Kobuki's own 0.6 s timeout for commands.
_STALE_S = 0.5
# Without scans AMCL corrects nothing, and the robot would drift on its odometry into a wall.
_BLIND_S = 1.0
_LAST_WORDS, _LAST_WORDS_APART_S = 10, 0.1
_SCAN = "scan"


class FollowerNode(RobotNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("follower_node", **options)
        stamped = self.setting("stamped_cmd_vel", False, "Send TwistStamped instead of Twist.")
        # sim_node tells by the stamp which tick a command answers.
        self._stamped = stamped or self.lockstep
        self._driver, self._gate = Driver(self.site, self.number), TickGate(self.fleet_size + 1)
        # By key, the latest beacons and scan, each with its time of arrival.
        self._latest: dict[int | str, tuple[float, Any]] = {}
        # The stamp of the oldest request that no plan has answered.
        self._asked_since = math.inf
        self._held_command: Velocity | None = None
        self._publish_command = self.publisher(
            topics.CMD_VEL_STAMPED if self._stamped else topics.CMD_VEL
        )
        self._publish_status = self.packet_publisher(topics.STATUS)
        self._publish_request = self.publisher(topics.PLAN_REQUEST)
        self.subscribe(topics.PLAN, self._on_plan)
        self.subscribe(topics.SCAN, self._on_scan)
        self.subscribe_beacons(lambda beacon: self._on_input(beacon.stamp, beacon.robot, beacon))
        if not self.lockstep:
            self.every(_STALE_S / 2, self._stop_if_lost)

    def destroy_node(self) -> None:
        if self.context.ok() and not self.lockstep:
            # A message dies with its publisher if the base has not taken it by then.
            for _ in range(_LAST_WORDS):
                self._command(STILL)
                time.sleep(_LAST_WORDS_APART_S)
        super().destroy_node()

    def _on_scan(self, message: LaserScan) -> None:
        self._on_input(
            conversions.stamp_of(message.header), _SCAN, conversions.from_laser_scan(message)
        )

    def _on_input(self, stamp: float, key: int | str, value: Beacon | Scan) -> None:
        if self.lockstep:
            inputs = self._gate.put(stamp, key, value)
            self.note_tick(stamp)
        else:
            self._latest[key] = self.now(), value
            inputs = self._fresh() if key == self.number and not self._is_lost() else None
        if inputs:
            beacons = (inputs[robot] for robot in range(self.fleet_size) if robot in inputs)
            self._step(inputs[self.number], beacons, inputs.get(_SCAN))

    def _step(self, own: Beacon, beacons: Iterable[Beacon], scan: Scan | None) -> None:
        now = self.now()
        velocity, status, start = self._driver.step(now, own.pose, beacons, scan)
        self._publish_status({"stamp": (now,), **status.to_packet()})
        if start:
            self._asked_since = min(self._asked_since, now)
            self._publish_request(conversions.to_pose_stamped(start, now))
        if start and self.lockstep:
            # Planning takes no simulated time, however long it takes this computer.
            self._held_command = velocity
        else:
            self._command(velocity)

    def _on_plan(self, message: Path) -> None:
        if conversions.stamp_of(message.header) < self._asked_since - 1e-6:
            return
        plan = conversions.from_path(message)
        if len(plan):
            self._asked_since = math.inf
            self._driver.follow(plan)
        if self._held_command:
            command, self._held_command = self._held_command, None
            self._command(command)

    def _fresh(self) -> dict[Any, Any]:
        oldest = self.now() - _STALE_S
        return {key: value for key, (arrived, value) in self._latest.items() if arrived >= oldest}

    def _is_lost(self) -> bool:
        """Whether its pose or its lidar, once heard, has fallen silent."""
        return any(
            key in self._latest and self.now() - self._latest[key][0] > limit
            for key, limit in ((self.number, _STALE_S), (_SCAN, _BLIND_S))
        )

    def _stop_if_lost(self) -> None:
        if self._is_lost():
            self._command(STILL)
            # Or the others would go on making way for the path that it last announced.
            self._publish_status({"stamp": (self.now(),), **Status().to_packet()})

    def _command(self, velocity: Velocity) -> None:
        twist = conversions.to_twist(velocity)
        header = conversions.to_header(self.stamp(), conversions.BASE_FRAME)
        self._publish_command(TwistStamped(header=header, twist=twist) if self._stamped else twist)
