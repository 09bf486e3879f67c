"""Tells a robot's safe start who is running and what an operator has said, and sends poses."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation.safe_start import SafeStart
from epc_coverage.robot.localisation.supervisor import Publishers, operators_pose
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.conversions import from_pose, to_initial_pose
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.wall_timer import wall_timer

LOOK_PERIOD_S = 0.25
# One that takes no initial pose, such as motion capture.
_SILENT_LOCALISER = frozenset({"tf"})


class LocaliserAdapter:
    """Watches the ROS graph for the localiser and the base, and publishes initial poses.

    It goes by the wall clock, on which discovery runs.
    """

    def __init__(self, node: RobotNode, localisation: SafeStart) -> None:
        self._node, self._localisation = node, localisation
        self._sent: deque[PoseWithCovarianceStamped] = deque(maxlen=topics.INITIAL_POSE.depth)
        self._topic = node.robots_topic(topics.INITIAL_POSE, node.names.topics.initialpose)
        self._publish = node.publisher(self._topic)
        node.subscribe(self._topic, self._on_initial_pose)
        wall_timer(node, LOOK_PERIOD_S, self._maintain)

    def look(self) -> None:
        node = self._node
        publishers, resolved = node.get_publishers_info_by_topic, node.resolve_topic_name
        bases = _ids(publishers(resolved(node.robots_name(node.names.topics.odom))))
        readers = node.get_subscriptions_info_by_topic(resolved(self._topic.name))
        listeners = _ids(each for each in readers if each.node_name != node.get_name())
        if node.attached:
            # Many programs publish on tf, but only a localiser has a use for an initial pose.
            localisers = listeners or _SILENT_LOCALISER
        else:
            localisers = _ids(publishers(resolved(topics.AMCL_POSE.name)))
        running = Publishers(localisers, bases, bool(listeners))
        self._localisation.on_publishers(running, time.monotonic())

    def give(self, pose: Pose) -> None:
        """As RViz would. It comes back to this adapter as an operator's."""
        initial = operators_pose(self._node.stamp(), pose)
        self._publish(to_initial_pose(initial, self._node.names.frames.map))

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        ours = any(
            (sent.header, sent.pose.pose) == (message.header, message.pose.pose)
            for sent in self._sent
        )
        # AMCL ignores other frames too.
        if not ours and message.header.frame_id.removeprefix("/") == self._node.names.frames.map:
            self._localisation.on_operator(from_pose(message.pose.pose), time.monotonic())
            self._maintain()

    def _maintain(self) -> None:
        self.look()
        if initial := self._localisation.maintain(time.monotonic()):
            self._sent.append(to_initial_pose(initial, self._node.names.frames.map))
            self._publish(self._sent[-1])


def _ids(endpoints: Iterable[Any]) -> frozenset[str]:
    return frozenset(bytes(endpoint.endpoint_gid).hex() for endpoint in endpoints)
