"""Stops a robot in Gazebo as the mux and the base would stop it. Gazebo itself drives on."""

from __future__ import annotations

import math
import time
from typing import Any

from geometry_msgs.msg import Twist
from std_msgs.msg import Bool

from epc_coverage.geometry.pose import Velocity
from epc_coverage.robot.control.base_commands import COMMAND_TIMEOUT_S, HEARTBEAT_TIMEOUT_S
from epc_coverage.ros.adapters.cmd_vel import subscribe_velocity
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.site_node import RobotNode

_CHECK_EVERY_S = 0.1
_SHUTDOWN_REPEATS, _SHUTDOWN_PERIOD_S = 5, 0.1


class WatchdogNode(RobotNode):
    """Passes velocity commands on to Gazebo, and stops the robot when they cease."""

    def __init__(self, **options: Any) -> None:
        super().__init__("watchdog_node", **options)
        self._commanded_at = self._heartbeat_at = -math.inf
        self._needs_heartbeat = self.setting(
            "require_heartbeat", False, "Pass commands only while the follower's heartbeat comes."
        )
        self._publish = self.publisher(topics.CMD_VEL_GZ)
        self.subscribe(topics.HEARTBEAT, self._on_heartbeat)
        subscribe_velocity(self, topics.CMD_VEL, self.robot.takes_stamped, self._forward)
        self.every(_CHECK_EVERY_S, self._stop_if_silent)

    def destroy_node(self) -> None:
        if self.context.ok():
            # A message dies with its publisher if the bridge has not taken it by then.
            for _ in range(_SHUTDOWN_REPEATS):
                self._publish(Twist())
                time.sleep(_SHUTDOWN_PERIOD_S)
        super().destroy_node()

    def _on_heartbeat(self, is_locked: Bool) -> None:
        self._heartbeat_at = -math.inf if is_locked.data else self.now()

    def _forward(self, velocity: Velocity) -> None:
        if self._needs_heartbeat and not self._is_within(HEARTBEAT_TIMEOUT_S, self._heartbeat_at):
            return
        self._publish(conversions.to_twist(velocity))
        self._commanded_at = self.now()

    def _stop_if_silent(self) -> None:
        if not self._is_within(COMMAND_TIMEOUT_S, self._commanded_at):
            self._publish(Twist())

    def _is_within(self, seconds: float, since: float) -> bool:
        # Resetting the world sets the clock back.
        return 0 <= self.now() - since <= seconds + 1e-6
