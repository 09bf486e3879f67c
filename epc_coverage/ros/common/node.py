"""What every node shares: typed parameters, one notion of time, and guarded subscriptions."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from epc_coverage.errors import InputError, MalformedMessageError
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.background import Background
from epc_coverage.ros.common.conversions import to_header
from epc_coverage.ros.common.diagnostics import NodeDiagnostics
from epc_coverage.ros.common.log import NodeLog
from epc_coverage.ros.common.optional import optional_type
from epc_coverage.ros.common.topics import Topic
from epc_coverage.ros.common.wall_timer import wall_timer

Value = TypeVar("Value")
# rclpy's handlers for mismatched QoS are left out, since it polls each one at every wake-up, which
# took a third of a robot's CPU time. Humble has the module under the second name.
_events = optional_type("rclpy.event_handler", "rclpy.qos_event")


class EpcNode(Node):
    """The base of every node of this package."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        # Set by a node that has done its job, to end its process.
        self.finished = False
        self.background, self.diagnostics = Background(self), NodeDiagnostics(self)
        self.log = NodeLog(self, self.background, self.diagnostics)
        self._shutdown_hooks: list[Callable[[], None]] = []
        self.lockstep = self.setting("lockstep", False, "Answer every tick of sim_node's clock.")
        self.sim_time = bool(self.get_parameter("use_sim_time").value)
        self._tick, self._steady_origin = 0.0, time.time() - time.monotonic()

    def setting(self, name: str, default: Value, description: str) -> Value:
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=True
        )
        value: object = self.declare_parameter(name, default, descriptor).value
        kind: type = type(default)
        if kind is float and type(value) is int:
            value = float(value)
        if type(value) is not kind:
            raise InputError(
                self.get_name(), name, f"{value!r} is not of type {kind.__name__}", description
            )
        return cast(Value, value)

    def stamp(self) -> float:
        """ROS time. In lockstep, the tick being answered: /clock may come after its messages."""
        return self._tick if self.lockstep else float(self.get_clock().now().nanoseconds / 1e9)

    def now(self) -> float:
        """Seconds for timeouts and decay. Unlike the system's clock, NTP cannot make it jump."""
        if self.lockstep or self.sim_time:
            return self.stamp()
        return self._steady_origin + time.monotonic()

    @property
    def knows_the_time(self) -> bool:
        """A simulated clock reads 0 until it has been heard."""
        return self.lockstep or self.now() != 0

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """A timer that keeps the time of `now`."""
        (Node.create_timer if self.sim_time else wall_timer)(self, seconds, callback)

    def note_tick(self, stamp: float) -> None:
        self._tick = max(self._tick, stamp)

    def tick_answerer(self) -> Callable[[], None]:
        publish, name = self.publisher(topics.TICK_DONE), self.get_fully_qualified_name()
        return lambda: publish(to_header(self._tick, name))

    def publisher(self, topic: Topic) -> Callable[[Any], None]:
        quiet = _events.PublisherEventCallbacks(use_default_callbacks=False)
        qos = topic.qos(self.lockstep)
        publisher = self.create_publisher(topic.type, topic.name, qos, event_callbacks=quiet)
        return cast(Callable[[Any], None], publisher.publish)

    def subscribe(self, topic: Topic, callback: Callable[[Any], None]) -> Callable[[Any], None]:
        """A message that the callback finds malformed is dropped and counted.

        Returns the callback with that guard.
        """

        def guarded(message: Any) -> None:
            try:
                callback(message)
            except MalformedMessageError as error:
                self.note_dropped(topic, str(error))

        quiet = _events.SubscriptionEventCallbacks(use_default_callbacks=False)
        qos = topic.qos(self.lockstep)
        self.create_subscription(topic.type, topic.name, guarded, qos, event_callbacks=quiet)
        return guarded

    def note_dropped(self, topic: Topic, reason: str) -> None:
        self.diagnostics.dropped += 1
        text = f"Dropped a message on {topic.name} ({self.diagnostics.dropped} so far): {reason}."
        self.diagnostics.note("last_dropped", text)
        self.get_logger().warning(text, throttle_duration_sec=10.0)

    def at_shutdown(self, callback: Callable[[], None]) -> None:
        self._shutdown_hooks.append(callback)

    def destroy_node(self) -> None:
        while self._shutdown_hooks:
            self._shutdown_hooks.pop()()
        self.background.close()
        super().destroy_node()
