"""Stops a robot in Gazebo when its commands stop, as a Kobuki stops. Gazebo itself drives on."""

from __future__ import annotations

import math
import time
from typing import Any

from geometry_msgs.msg import Twist

from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.site_node import RobotNode

# Kobuki's `cmd_vel_timeout_sec`.
_TIMEOUT_S = 0.6
_CHECK_EVERY_S = 0.1
_SHUTDOWN_REPEATS, _SHUTDOWN_PERIOD_S = 5, 0.1


class WatchdogNode(RobotNode):
    """Passes velocity commands on to Gazebo, and stops the robot when they cease."""

    def __init__(self, **options: Any) -> None:
        super().__init__("watchdog_node", **options)
        self._commanded_at = -math.inf
        self._publish = self.publisher(topics.CMD_VEL_GZ)
        if self.robot.takes_stamped:
            self.subscribe(topics.CMD_VEL_STAMPED, lambda message: self._forward(message.twist))
        else:
            self.subscribe(topics.CMD_VEL, self._forward)
        self.every(_CHECK_EVERY_S, self._stop_if_silent)

    def destroy_node(self) -> None:
        if self.context.ok():
            # A message dies with its publisher if the bridge has not taken it by then.
            for _ in range(_SHUTDOWN_REPEATS):
                self._publish(Twist())
                time.sleep(_SHUTDOWN_PERIOD_S)
        super().destroy_node()

    def _forward(self, twist: Twist) -> None:
        self._publish(conversions.to_twist(conversions.from_twist(twist)))
        self._commanded_at = self.now()

    def _stop_if_silent(self) -> None:
        # Resetting the world sets the clock back.
        if not 0 <= self.now() - self._commanded_at < _TIMEOUT_S - 1e-6:
            self._publish(Twist())
