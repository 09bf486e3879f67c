"""What all our nodes share: the scenario, parameters, packets, and work off the callback thread."""

from __future__ import annotations

import functools
import queue
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, cast

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from epc_coverage.errors import InputError, MalformedMessageError
from epc_coverage.packet import Packet
from epc_coverage.partition.closures import digest_of
from epc_coverage.robot.checkpoints import Checkpoint
from epc_coverage.robot.editions import Edition, Editions
from epc_coverage.robot.messages import Beacon
from epc_coverage.ros import codec, topics
from epc_coverage.ros.conversions import to_header
from epc_coverage.ros.topics import Topic
from epc_coverage.ros.troubles import Troubles
from epc_coverage.ros.zone_follower import ZoneFollower
from epc_coverage.world import values
from epc_coverage.world.site import Site

Value = TypeVar("Value")

_FINISH_WORK_S = 2.0
# So that a monitor has answered `/epc/reload` before it is rebuilt.
_MONITOR_FOLLOWS_AFTER_S = 4.0


@dataclass
class Legacy:
    """What a node leaves to the one that takes its place in the same process, after a reload."""

    editions: Editions | None = None
    memory: dict[Path, bytes] = field(default_factory=dict)
    launch_id: str = field(default_factory=lambda: uuid.uuid4().hex)


class SiteNode(Node):
    def __init__(self, name: str, legacy: Legacy | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self.legacy = legacy or Legacy()
        # Set by a node that has done its job, to end its process, and by one that is to be rebuilt.
        self.finished = self.outdated = False
        self._alive = threading.Lock()
        self._workers: list[threading.Thread] = []
        self._scribe = ThreadPoolExecutor(1)
        self._last_words: list[Callable[[], None]] = []
        self._completions: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._wake = self.create_guard_condition(self._complete_work)
        self.troubles = Troubles(self)
        self.lockstep = self.setting("lockstep", False, "Answer every tick of sim_node's clock.")
        self.state_dir = self._state_folder()
        launch_id = self.setting("launch_id", "", "The same for every respawn in one launch.")
        self.launch_id = launch_id or self.legacy.launch_id
        self.editions = self.legacy.editions = self._open_editions(launch_id)
        self.site = self.editions.running.site
        self.fleet_size = len(self.site.scenario.robots)
        self._tick = 0.0
        self.sim_time = bool(self.get_parameter("use_sim_time").value)
        self._steady_origin = time.time() - time.monotonic()
        if not self.lockstep:
            self.follow_reloads()

    @property
    def dropped(self) -> int:
        return self.troubles.dropped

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
        path = (self.state_dir or Path()) / f"{self._owner}.{name}"
        memory = None if self.state_dir else self.legacy.memory
        return Checkpoint(path, version, self.editions.running.map, self._warn_of_disk, memory)

    def save_later(self, save: Callable[[], object]) -> Future[None]:
        """Off the callback thread, in the order of the calls, and before the node ends."""
        return self._scribe.submit(self._run, save, lambda _: None)

    def at_end(self, callback: Callable[[], None]) -> None:
        self._last_words.append(callback)

    def follow_reloads(self) -> None:
        announcements = [topics.ZONES.of(robot) for robot in self.site.scenario.names]
        ZoneFollower(self, announcements, _MONITOR_FOLLOWS_AFTER_S)

    def run_on(self, edition: Edition) -> None:
        self.editions.running = edition
        self.get_logger().info("Running on the reloaded zones.")
        self.take_site(edition.site)

    def take_site(self, site: Site) -> None:
        """After a reload. Unless a node can do better, its process builds it anew."""
        self.outdated = True

    @property
    def _owner(self) -> str:
        return str(self.get_namespace().strip("/").replace("/", ".") or self.get_name())

    def _open_editions(self, launch_id: str) -> Editions:
        path = Path(self.setting("scenario", "", "The scenario file, or a Nav2 map YAML."))
        if editions := self.legacy.editions:
            editions.warn = self._warn_of_disk
            return editions
        folder = None
        if self.state_dir and launch_id:
            folder = self.state_dir / f"{self._owner}.scenario" / f"{digest_of(launch_id):x}"
        if not (path.is_file() or (folder and folder.is_dir())):
            problem = f"'{path}' is not a file"
            raise InputError(self.get_name(), "scenario", problem, "Set that parameter.")
        if self.lockstep:
            return _shared_editions(path, path.stat().st_mtime_ns)
        return Editions(path, folder, self._warn_of_disk)

    def warn(self, kind: str, text: str) -> None:
        """In the log and on /diagnostics."""
        self.get_logger().warning(text)
        self.troubles.note(kind, text)

    def _warn_of_disk(self, text: str) -> None:
        """From any thread."""
        self.get_logger().warning(text)
        self._hand_over(functools.partial(self.troubles.note, "checkpoints", text))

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
        if self.lockstep or self.sim_time:
            return self.stamp()
        return self._steady_origin + time.monotonic()

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """A timer that keeps the time of `now`."""
        clock = None if self.sim_time else Clock(clock_type=ClockType.STEADY_TIME)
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
        self.troubles.dropped += 1
        text = f"Dropped a message on {topic.name} ({self.dropped} so far): {reason}."
        self.troubles.note("last_dropped", text)
        self.get_logger().warning(text, throttle_duration_sec=10.0)

    def subscribe_packets(
        self,
        topic: Topic,
        callback: Callable[[Packet], None],
        with_other_zones: Callable[[Packet], None] | None = None,
    ) -> None:
        """Packets from nodes with other zones count too, or a reload would blind robots."""

        def receive(message: Any) -> None:
            try:
                take, packet = callback, codec.decode(message, self.site.fingerprint)
            except codec.OtherZonesError as error:
                take, packet = with_other_zones or callback, error.packet
            take(packet)

        self.subscribe(topic, receive)

    def subscribe_beacons(self, callback: Callable[[Beacon], None]) -> None:
        self.subscribe_packets(
            topics.BEACONS, lambda packet: callback(Beacon.from_packet(packet, self.fleet_size))
        )

    def in_background(self, work: Callable[[], Value], then: Callable[[Value], None]) -> None:
        """`then` runs on the callback thread, where an exception from `work` is raised too."""
        worker = threading.Thread(target=self._run, args=(work, then), daemon=True)
        self._workers = [*filter(threading.Thread.is_alive, self._workers), worker]
        worker.start()

    def destroy_node(self) -> None:
        while self._last_words:
            self._last_words.pop()()
        self._scribe.shutdown()
        with self._alive:
            self.finished = True
        # A thread that is still in compiled code at exit can crash the process.
        for worker in self._workers:
            worker.join(_FINISH_WORK_S)
        super().destroy_node()

    def _run(self, work: Callable[[], Value], then: Callable[[Value], None]) -> None:
        try:
            self._hand_over(functools.partial(then, work()))
        except Exception as error:
            self._hand_over(functools.partial(_raise, error))

    def _hand_over(self, callback: Callable[[], None]) -> None:
        self._completions.put(callback)
        with self._alive:
            if not self.finished:
                self._wake.trigger()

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

    def follow_reloads(self) -> None:
        ZoneFollower(self, [topics.ZONES], 0.0)


@functools.lru_cache(maxsize=1)
def _shared_editions(path: Path, _modified: int) -> Editions:
    """Nodes in lockstep never reload, so those that share a process share the site."""
    return Editions(path, None, lambda _: None)


def _raise(error: Exception) -> None:
    raise error
