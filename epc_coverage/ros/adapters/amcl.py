"""Tells a robot's safe start who is running and what an operator has said, and answers AMCL."""

from __future__ import annotations

import time
from collections import deque

from geometry_msgs.msg import PoseWithCovarianceStamped

from epc_coverage.robot.localisation.safe_start import SafeStart
from epc_coverage.robot.localisation.supervisor import Publishers
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.conversions import MAP_FRAME, from_pose, to_initial_pose
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.wall_timer import wall_timer

LOOK_PERIOD_S = 0.25


class AmclAdapter:
    """Watches the ROS graph for AMCL and the base, and publishes initial poses.

    It goes by the wall clock, on which discovery runs.
    """

    def __init__(self, node: RobotNode, localisation: SafeStart) -> None:
        self._node, self._localisation = node, localisation
        self._sent: deque[PoseWithCovarianceStamped] = deque(maxlen=topics.INITIAL_POSE.depth)
        self._publish = node.publisher(topics.INITIAL_POSE)
        node.subscribe(topics.INITIAL_POSE, self._on_initial_pose)
        wall_timer(node, LOOK_PERIOD_S, self._maintain)

    def look(self) -> None:
        node = self._node
        amcls, bases = (
            frozenset(
                bytes(publisher.endpoint_gid).hex()
                for publisher in node.get_publishers_info_by_topic(node.resolve_topic_name(name))
            )
            for name in (topics.AMCL_POSE.name, topics.ODOM.name)
        )
        # One is our own.
        listening = node.count_subscribers(node.resolve_topic_name(topics.INITIAL_POSE.name)) > 1
        self._localisation.on_publishers(Publishers(amcls, bases, listening), time.monotonic())

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        ours = any(
            (sent.header, sent.pose.pose) == (message.header, message.pose.pose)
            for sent in self._sent
        )
        # AMCL ignores other frames too.
        if not ours and message.header.frame_id.removeprefix("/") == MAP_FRAME:
            self._localisation.on_operator(from_pose(message.pose.pose), time.monotonic())
            self._maintain()

    def _maintain(self) -> None:
        self.look()
        if initial := self._localisation.maintain(time.monotonic()):
            self._sent.append(to_initial_pose(initial))
            self._publish(self._sent[-1])
