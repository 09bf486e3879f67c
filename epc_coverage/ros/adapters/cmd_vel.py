"""Velocity commands for the base."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

from geometry_msgs.msg import TwistStamped

from epc_coverage.geometry.pose import STILL, Velocity
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.topics import Topic

_SHUTDOWN_REPEATS, _SHUTDOWN_PERIOD_S = 10, 0.1


def subscribe_velocity(
    node: RobotNode, topic: Topic, stamped: bool, callback: Callable[[Velocity], None]
) -> None:
    """`topic` is of `Twist`."""
    if stamped:
        topic = replace(topic, type=TwistStamped)
    node.subscribe(topic, lambda m: callback(conversions.from_twist(m.twist if stamped else m)))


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
