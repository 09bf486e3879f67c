"""Velocity commands for the base."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from epc_coverage.geometry.pose import STILL, Velocity
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.topics import Topic
from epc_coverage.ros.common.wall_timer import wall_timer

_SHUTDOWN_REPEATS, _SHUTDOWN_PERIOD_S = 10, 0.1
_LOOK_PERIOD_S = 1.0
# After so many zeros, the topic is left to the user's own programs.
_ZEROS = 5
_TYPES = {f"geometry_msgs/msg/{kind.__name__}": kind for kind in (Twist, TwistStamped)}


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
        self._publish(_message(self._node, velocity, self._stamped))

    def shut_down(self) -> None:
        # A message dies with its publisher if the base has not taken it by then.
        for _ in range(_SHUTDOWN_REPEATS):
            self.command(STILL)
            time.sleep(_SHUTDOWN_PERIOD_S)


class AttachedVelocityPublisher(VelocityPublisher):
    """Finds in the graph where the user's chain of smoother and collision monitor begins."""

    def __init__(self, node: RobotNode, stamped: bool) -> None:
        """`stamped` decides for a base that takes either type."""
        self._node, self._preferred = node, TwistStamped if stamped else Twist
        given = node.names.topics.cmd_vel
        names = (given,) if given else (topics.CMD_VEL_NAV.name, topics.CMD_VEL.name)
        self._candidates = [node.names.resolved(name) for name in names]
        self._publisher: Any = None
        self._zeros_owed = 0
        wall_timer(node, _LOOK_PERIOD_S, self._look)

    def command(self, velocity: Velocity) -> None:
        self._zeros_owed = self._zeros_owed - 1 if velocity == STILL else _ZEROS
        if self._publisher and self._zeros_owed >= 0:
            is_stamped = self._publisher.msg_type is TwistStamped
            self._publisher.publish(_message(self._node, velocity, is_stamped))
        elif velocity != STILL:
            self._node.log.warning(f"Nothing takes velocities on {' or '.join(self._candidates)}.")

    def _look(self) -> None:
        node = self._node
        for rank, name in enumerate(self._candidates):
            readers = node.get_subscriptions_info_by_topic(name)
            if kinds := {_TYPES[each.topic_type] for each in readers if each.topic_type in _TYPES}:
                # A smoother that has died must not be bypassed.
                del self._candidates[rank + 1 :]
                self._use(name, self._preferred if self._preferred in kinds else kinds.pop())
                return

    def _use(self, name: str, kind: Any) -> None:
        node, old = self._node, self._publisher
        if old and (old.topic_name, old.msg_type) == (name, kind):
            return
        if old:
            self.command(STILL)
            node.destroy_publisher(old)
        self._publisher = node.create_publisher(kind, name, topics.CMD_VEL.qos(False))
        node.log.info(f"Velocities go to {name}, as {kind.__name__}.")


def _message(node: RobotNode, velocity: Velocity, is_stamped: bool) -> Any:
    twist = conversions.to_twist(velocity)
    if not is_stamped:
        return twist
    frame = node.names.frames.base or conversions.BASE_FRAME
    return TwistStamped(header=conversions.to_header(node.stamp(), frame), twist=twist)
