"""Notices a bring-up of Nav2's servers that hangs or was given up."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_srvs.srv import Trigger

from epc_coverage.deploy.plan import BringUp
from epc_coverage.ros.operator.client import temporary_node

# Odometry that has been silent for this many seconds is off.
_SILENCE_S = 5.0
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class _Attempt:
    """One life of a lifecycle manager, until it says that its servers are active."""

    def __init__(self, node: Node, bring_up: BringUp, patience_s: float) -> None:
        self._node, self.patience_s, self.is_active = node, patience_s, False
        self._since = self._heard_at = time.monotonic()
        self._client = node.create_client(Trigger, f"{bring_up.manager}/is_active")
        self._odometry = None
        if bring_up.odometry:
            self._odometry = node.create_subscription(
                Odometry, bring_up.odometry, self._on_odometry, _NEWEST, raw=True
            )

    def has_hung(self) -> bool:
        """A manager that waits for a server does not answer at all."""
        now = time.monotonic()
        if self._odometry and now - self._heard_at > min(_SILENCE_S, self.patience_s / 2):
            # The controller rightly waits for a base that is switched off.
            self._since = now
        elif self._client.service_is_ready():
            self._client.call_async(Trigger.Request()).add_done_callback(self._on_answer)
        return now - self._since > self.patience_s

    def close(self) -> None:
        self._node.destroy_client(self._client)
        if self._odometry:
            self._node.destroy_subscription(self._odometry)

    def _on_odometry(self, _message: bytes) -> None:
        self._heard_at = time.monotonic()

    def _on_answer(self, call: Any) -> None:
        self.is_active |= call.result().success


class BringUpWatch:
    """It is on the ROS graph only while a bring-up is under way, and needs no thread."""

    def __init__(self) -> None:
        self._attempts: dict[BringUp, _Attempt] = {}
        self._patience_s: dict[BringUp, float] = {}
        self._cleanup = contextlib.ExitStack()
        self._joined: tuple[Node, Callable[[], None]] | None = None

    def expect(self, bring_up: BringUp) -> None:
        """Its manager has just been started."""
        if earlier := self._attempts.pop(bring_up, None):
            earlier.close()
        self._joined = self._joined or self._cleanup.enter_context(temporary_node("launch"))
        patience_s = self._patience_s.get(bring_up, bring_up.patience_s)
        self._attempts[bring_up] = _Attempt(self._joined[0], bring_up, patience_s)

    def hung(self) -> dict[BringUp, float]:
        """Those to restart, with the seconds that each was given. Call it about once a second."""
        if not self._joined:
            return {}
        # Each attempt has at most its odometry and an answer waiting.
        for _ in range(2 * len(self._attempts)):
            self._joined[1]()
        found = {}
        for bring_up, attempt in list(self._attempts.items()):
            if attempt.is_active:
                self._patience_s.pop(bring_up, None)
            elif attempt.has_hung():
                found[bring_up] = attempt.patience_s
                # So that a computer that is merely slow gets there in the end.
                self._patience_s[bring_up] = 2 * attempt.patience_s
            else:
                continue
            self._attempts.pop(bring_up).close()
        if not self._attempts:
            self.close()
        return found

    def close(self) -> None:
        self._attempts.clear()
        self._joined = None
        self._cleanup.close()
