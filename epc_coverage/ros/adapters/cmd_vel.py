"""Velocity commands for the base."""

from __future__ import annotations

import time

from geometry_msgs.msg import TwistStamped

from epc_coverage.geometry.pose import STILL, Velocity
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.site_node import RobotNode

_SHUTDOWN_REPEATS, _SHUTDOWN_PERIOD_S = 10, 0.1


class VelocityPublisher:
    """Publishes `cmd_vel` in the type that the base takes."""

    def __init__(self, node: RobotNode, stamped: bool) -> None:
        self._node, self._stamped = node, stamped
        self._publish = node.publisher(topics.CMD_VEL_STAMPED if stamped else topics.CMD_VEL)

    def command(self, velocity: Velocity) -> None:
        twist = conversions.to_twist(velocity)
        header = conversions.to_header(self._node.stamp(), conversions.BASE_FRAME)
        self._publish(TwistStamped(header=header, twist=twist) if self._stamped else twist)

    def shut_down(self) -> None:
        # A message dies with its publisher if the base has not taken it by then.
        for _ in range(_SHUTDOWN_REPEATS):
            self.command(STILL)
            time.sleep(_SHUTDOWN_PERIOD_S)
