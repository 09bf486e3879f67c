"""What is wrong with a node, on /diagnostics. A node with nothing wrong is not on that topic."""

from __future__ import annotations

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from epc_coverage.ros.common import topics
from epc_coverage.ros.common.wall_timer import wall_timer

_PERIOD_S, _SHOWN_FOR_S = 2.0, 30.0


class NodeDiagnostics:
    """Publishes a node's recent warnings."""

    def __init__(self, node: Node) -> None:
        self._node, self.dropped = node, 0
        # By kind, the last one and when that was.
        self._latest: dict[str, tuple[str, float]] = {}
        self._publisher: Any = None

    def note(self, kind: str, text: str) -> None:
        node, topic = self._node, topics.DIAGNOSTICS
        self._latest[kind] = text, time.monotonic()
        if self._publisher is None:
            self._publisher = node.create_publisher(topic.type, topic.name, topic.qos(False))
            self._timer = wall_timer(node, _PERIOD_S, self._publish)
        elif self._timer.is_canceled():
            self._timer.reset()

    def _publish(self) -> None:
        node, oldest = self._node, time.monotonic() - _SHOWN_FOR_S
        recent = [text for text, noted in self._latest.values() if noted > oldest]
        told = {"dropped_messages": str(self.dropped)}
        told |= {kind: text for kind, (text, _) in self._latest.items()}
        status = DiagnosticStatus(
            name=f"epc{node.get_fully_qualified_name()}",
            hardware_id=node.get_namespace().strip("/"),
            level=DiagnosticStatus.WARN if recent else DiagnosticStatus.OK,
            message=" ".join(recent) or "ok",
            values=[KeyValue(key=key, value=value) for key, value in told.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = node.get_clock().now().to_msg()
        self._publisher.publish(message)
        if not recent:
            self._timer.cancel()
