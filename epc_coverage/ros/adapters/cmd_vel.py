"""How `follower_node` moves its robot, and the way that needs no Nav2: velocity commands."""

from __future__ import annotations

import time
from typing import Protocol

from geometry_msgs.msg import TwistStamped

from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.robot.navigation.local_planner import Decision
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.site_node import RobotNode

_SHUTDOWN_REPEATS, _SHUTDOWN_PERIOD_S = 10, 0.1


class Motors(Protocol):
    @property
    def are_usable(self) -> bool: ...

    def carry_out(self, decision: Decision, pose: Pose) -> None:
        """In lockstep, this answers the tick."""
        ...

    def stop(self) -> None: ...

    def shut_down(self) -> None:
        """Stop the robot while the node is no longer spun. It may take a second or two."""
        ...


class VelocityCommands:
    are_usable = True

    def __init__(self, node: RobotNode, stamped: bool) -> None:
        # sim_node tells by the stamp which tick a command answers.
        self._node, self._stamped = node, stamped or node.lockstep
        self._publish = node.publisher(topics.CMD_VEL_STAMPED if self._stamped else topics.CMD_VEL)

    def carry_out(self, decision: Decision, pose: Pose) -> None:
        self.command(decision.velocity)

    def stop(self) -> None:
        self.command(STILL)

    def shut_down(self) -> None:
        # A message dies with its publisher if the base has not taken it by then.
        for _ in range(_SHUTDOWN_REPEATS):
            self.stop()
            time.sleep(_SHUTDOWN_PERIOD_S)

    def command(self, velocity: Velocity) -> None:
        twist = conversions.to_twist(velocity)
        header = conversions.to_header(self._node.stamp(), conversions.BASE_FRAME)
        self._publish(TwistStamped(header=header, twist=twist) if self._stamped else twist)
