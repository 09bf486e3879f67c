"""A timer that runs whatever a simulated clock or the system's does."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node


def wall_timer(node: Node, seconds: float, callback: Callable[[], None]) -> Any:
    return node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))
