"""A component's log, in a node."""

from __future__ import annotations

import math
import time

from rclpy.node import Node

from epc_coverage.ros.common.background import Background
from epc_coverage.ros.common.diagnostics import NodeDiagnostics

_REPEAT_S = 60.0


class NodeLog:
    """Writes to the node's logger, and the same words at most once a minute. From any thread."""

    def __init__(self, node: Node, background: Background, diagnostics: NodeDiagnostics) -> None:
        self._logger, self._background = node.get_logger(), background
        self._diagnostics = diagnostics
        self._said_at: dict[str, float] = {}

    def info(self, text: str) -> None:
        if self._is_news(text):
            self._logger.info(text)

    def warning(self, text: str) -> None:
        if self._is_news(text):
            self._logger.warning(text)

    def diagnose(self, kind: str, text: str) -> None:
        self.warning(text)
        self._background.hand_over(lambda: self._diagnostics.note(kind, text))

    def _is_news(self, text: str) -> bool:
        now = time.monotonic()
        if now - self._said_at.get(text, -math.inf) < _REPEAT_S:
            return False
        recent = {said: at for said, at in self._said_at.items() if now - at < _REPEAT_S}
        self._said_at = recent | {text: now}
        return True
