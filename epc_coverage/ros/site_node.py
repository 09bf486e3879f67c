"""What all our nodes share: the scenario, parameters, packets, and work off the callback thread."""

from __future__ import annotations

import functools
import queue
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from epc_coverage.errors import InputError, MalformedMessageError
from epc_coverage.packet import Packet
from epc_coverage.robot.checkpoints import Checkpoint, map_digest
from epc_coverage.robot.messages import Beacon
from epc_coverage.ros import codec, topics
from epc_coverage.ros.conversions import to_header
from epc_coverage.ros.topics import Topic
from epc_coverage.world import values
from epc_coverage.world.scenario_file import read_scenario
from epc_coverage.world.site import Site, build_site

Value = TypeVar("Value")

_FINISH_WORK_S = 2.0


@functools.lru_cache(maxsize=1)
def _load_site(path: Path, _modified: int) -> Site:
    """Nodes that share a process share the site."""
    return build_site(read_scenario(path))


class SiteNode(Node):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        path = Path(self.setting("scenario", "", "The scenario file, or a Nav2 map YAML."))
        if not path.is_file():
            raise InputError(name, "scenario", f"'{path}' is not a file", "Set that parameter.")
        self.site = _load_site(path, path.stat().st_mtime_ns)
        self.fleet_size = len(self.site.scenario.robots)
        self.lockstep = self.setting("lockstep", False, "Answer every tick of sim_node's clock.")
        self.state_dir = self._state_folder()
        self.launch_id = self.setting("launch_id", "", "The same for every respawn in one launch.")
        self._memory: dict[Path, bytes] = {}
        self.dropped = 0
        # Set by a node that has done its job, to end its process.
        self.finished = False
        self._tick = 0.0
        self._sim_time = self.get_parameter("use_sim_time").value
        self._steady_origin = time.time() - time.monotonic()
        self._alive = threading.Lock()
        self._worker: threading.Thread | None = None
        self._completions: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._wake = self.create_guard_condition(self._complete_work)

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

    def checkpoint(self, name: str, version: int) -> Checkpoint:
        """`name` is like 'orders.json'. Without `state_dir` it outlives only a reload."""
        owner = self.get_namespace().strip("/") or self.get_name()
        path = (self.state_dir or Path()) / f"{owner}.{name}"
        memory = None if self.state_dir else self._memory
        return Checkpoint(path, version, self._map_digest, self._warn, memory)

    @functools.cached_property
    def _map_digest(self) -> str:
        return map_digest(self.site.scenario)

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text)

    def _state_folder(self) -> Path | None:
        named = self.setting("state_dir", "", "A folder for checkpoints; empty for none.")
        if not named:
            return None
        folder = Path(named).expanduser()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            problem = f"'{folder}' cannot be used ({error.strerror})"
            cure = "Name a folder that you can write."
            raise InputError(self.get_name(), "state_dir", problem, cure) from None
        return folder

    def stamp(self) -> float:
        """ROS time. In lockstep, the tick being answered: /clock may come after its messages."""
        return self._tick if self.lockstep else float(self.get_clock().now().nanoseconds / 1e9)

    def now(self) -> float:
        """Seconds for timeouts and decay. Unlike the system's clock, NTP cannot make it jump."""
        if self.lockstep or self._sim_time:
            return self.stamp()
        return self._steady_origin + time.monotonic()

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """A timer that keeps the time of `now`."""
        clock = None if self._sim_time else Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(seconds, callback, clock=clock)

    def note_tick(self, stamp: float) -> None:
        self._tick = max(self._tick, stamp)

    def publisher(self, topic: Topic) -> Callable[[Any], None]:
        publisher = self.create_publisher(topic.type, topic.name, topic.qos(self.lockstep))
        return cast(Callable[[Any], None], publisher.publish)

    def packet_publisher(self, topic: Topic) -> Callable[[Packet], None]:
        publish = self.publisher(topic)
        return lambda packet: publish(codec.encode(packet, self.site.fingerprint))

    def tick_answerer(self) -> Callable[[], None]:
        publish, name = self.publisher(topics.TICK_DONE), self.get_fully_qualified_name()
        return lambda: publish(to_header(self._tick, name))

    def subscribe(self, topic: Topic, callback: Callable[[Any], None]) -> None:
        """A message that the callback finds malformed is dropped and counted."""

        def guarded(message: Any) -> None:
            try:
                callback(message)
            except MalformedMessageError as error:
                self.note_dropped(topic, str(error))

        self.create_subscription(topic.type, topic.name, guarded, topic.qos(self.lockstep))

    def note_dropped(self, topic: Topic, reason: str) -> None:
        self.dropped += 1
        self.get_logger().warning(
            f"Dropped a message on {topic.name} ({self.dropped} so far): {reason}",
            throttle_duration_sec=10.0,
        )

    def subscribe_packets(self, topic: Topic, callback: Callable[[Packet], None]) -> None:
        self.subscribe(
            topic, lambda message: callback(codec.decode(message, self.site.fingerprint))
        )

    def subscribe_beacons(self, callback: Callable[[Beacon], None]) -> None:
        self.subscribe_packets(
            topics.BEACONS, lambda packet: callback(Beacon.from_packet(packet, self.fleet_size))
        )

    def in_background(self, work: Callable[[], Value], then: Callable[[Value], None]) -> None:
        """`then` runs on the callback thread, where an exception from `work` is raised too."""

        def run() -> None:
            try:
                self._completions.put(functools.partial(then, work()))
            except Exception as error:
                self._completions.put(functools.partial(_raise, error))
            with self._alive:
                if not self.finished:
                    self._wake.trigger()

        self._worker = threading.Thread(target=run, daemon=True)
        self._worker.start()

    def destroy_node(self) -> None:
        with self._alive:
            self.finished = True
        # A thread that is still in compiled code at exit can crash the process.
        if self._worker:
            self._worker.join(_FINISH_WORK_S)
        super().destroy_node()

    def _complete_work(self) -> None:
        while not self._completions.empty():
            self._completions.get()()


class RobotNode(SiteNode):
    """A node of the robot whose name is its namespace."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        robot, scenario = self.get_namespace().strip("/"), self.site.scenario
        if robot not in scenario.names:
            raise InputError(
                scenario.source,
                "robots",
                f"none is called '{robot}', the namespace of {name}",
                values.suggest(robot, scenario.names),
            )
        self.number = scenario.names.index(robot)
        self.robot = scenario.robots[self.number]


def _raise(error: Exception) -> None:
    raise error
