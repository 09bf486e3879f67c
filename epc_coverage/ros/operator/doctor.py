"""Listens to a running fleet for a set time, and notes what it sees of each robot."""

from __future__ import annotations

import contextlib
import functools
import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from std_srvs.srv import Trigger

from epc_coverage.deploy.robot_names import (
    CONTROLLER,
    COSTMAP,
    DOCKING_ACTIONS,
    HAZARD_TOPICS,
    OUR_PLUGINS,
    RobotNames,
)
from epc_coverage.errors import MalformedMessageError
from epc_coverage.fleet.observations import (
    Endpoint,
    Manager,
    MapSeen,
    RobotSeen,
    VelocityTopic,
)
from epc_coverage.geometry.grid import Grid
from epc_coverage.packet import index
from epc_coverage.robot.messages import Beacon
from epc_coverage.ros.adapters.tf import TF_MESSAGE, links_of
from epc_coverage.ros.common import codec, topics
from epc_coverage.ros.common.conversions import from_time, stamp_of
from epc_coverage.ros.common.optional import optional_type
from epc_coverage.ros.common.topics import Topic
from epc_coverage.ros.operator.client import temporary_node
from epc_coverage.world.site import Site

_ASK_PERIOD_S, _ANSWER_HOLDS_S = 0.5, 3.0
_SENSORS = (topics.SCAN, topics.ODOM)
_OWN_MAP = Topic("map", topics.MAP.type, latched=True)
_OF_FOLLOWER = ("controller", "docking")
_OF_COSTMAP = ("footprint", "robot_radius", "footprint_padding")
_TF_DEPTH = 100
_VELOCITY_TYPES = {"geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"}


def observe(site: Site, robots: Sequence[str], seconds: float) -> dict[str, RobotSeen]:
    with temporary_node("doctor") as (node, spin):
        observer = _Observer(node, site, robots)
        deadline, asked_at = time.monotonic() + seconds, -math.inf
        while (now := time.monotonic()) < deadline:
            if now - asked_at >= _ASK_PERIOD_S:
                asked_at = now
                observer.ask()
            spin()
        return observer.finish()


class _Observer:
    """Subscribes to everything of a fleet that `epc doctor` judges."""

    def __init__(self, node: Node, site: Site, robots: Sequence[str]) -> None:
        self._node, self._site = node, site
        self._robots = {robot.name: robot for robot in site.scenario.robots}
        # Until its follower says which, a robot of another model is taken to be attached.
        self._seen = {
            name: RobotSeen(attached=self._robots[name].model != "turtlebot2") for name in robots
        }
        self._maps: dict[str, MapSeen] = {}
        self._foreign_beacons: dict[str, str] = {}
        self._clients: dict[str, Any] = {}
        self._answered_at: dict[str, float] = {}
        self._simulated_now: float | None = None
        self._listen(topics.BEACONS, self._on_beacon)
        self._listen(topics.ANY_CLOCK, self._on_clock)
        maps = {topics.MAP.name}
        for robot, seen in self._seen.items():
            either = [RobotNames(self._robots[robot], attached) for attached in (False, True)]
            maps |= {names.resolved(_OWN_MAP.name) for names in either}
            for name, topic in {
                n: t for names in either for n, t in _topics(names).items()
            }.items():
                self._listen(topic.named(name), functools.partial(self._on_heard, seen, topic))
            self._listen_to_tf(either[-1], seen)
            self._listen(topics.STATUS.of(robot), functools.partial(self._on_status, seen))
        for name in maps:
            self._listen(_OWN_MAP.named(name), functools.partial(self._on_map, name))

    def ask(self) -> None:
        """Again and again, since servers turn up late and a first reply can be lost."""
        services = [name for name, _ in self._node.get_service_names_and_types()]
        for robot, seen in self._seen.items():
            self._ask_parameters(f"/{robot}/follower_node", _OF_FOLLOWER, seen, _note_follower)
            self._ask_parameters(f"/{robot}/follower_node", ["attach"], seen, _note_attached)
            names = self._names_of(robot)
            self._ask_parameters(names.resolved(CONTROLLER), [*OUR_PLUGINS], seen, _note_plugins)
            self._ask_parameters(names.resolved(COSTMAP), _OF_COSTMAP, seen, _note_costmap)
            for service in services:
                path, _, last = service.rpartition("/")
                namespace, _, name = path.rpartition("/")
                if (namespace or "/", last) == (names.namespace, "is_active"):
                    manager = seen.managers.setdefault(name, Manager())
                    self._ask_parameters(path, ["node_names"], manager, _note_managed)
                    note = functools.partial(_note_active, manager)
                    self._call(Trigger, service, Trigger.Request(), note)

    def finish(self) -> dict[str, RobotSeen]:
        node = self._node
        nodes, all_topics = node.get_node_names_and_namespaces(), node.get_topic_names_and_types()
        for robot, seen in self._seen.items():
            names = self._names_of(robot)
            seen.nodes = [name for name, space in nodes if space in (f"/{robot}", names.namespace)]
            seen.published = {t.name for n, t in _topics(names).items() if node.count_publishers(n)}
            others = tuple(f"{r.own_namespace}/" for r in self._robots.values() if r.name != robot)
            seen.velocity_topics = [
                self._velocity_topic(name)
                for name, types in all_topics
                if name.startswith(names.resolved(""))
                and not name.startswith(others)
                and _VELOCITY_TYPES.intersection(types)
            ]
            if felt := HAZARD_TOPICS.get(self._robots[robot].hazards):
                seen.has_hazard_sensors = bool(node.count_publishers(names.resolved(felt)))
            for action in DOCKING_ACTIONS.get(seen.docking or "", ())[:1]:
                # An action's server publishes this, and its client reads it.
                feedback = names.resolved(f"{action}/_action/feedback")
                seen.has_docking_server = bool(node.count_publishers(feedback))
                seen.has_docking_client = bool(node.count_subscribers(feedback))
            # A beacon has no namespace, so it may be another fleet's.
            if seen.state is None:
                seen.foreign = seen.foreign or self._foreign_beacons.get(robot, "")
            self._note_maps(robot, seen)
        return self._seen

    def _names_of(self, robot: str) -> RobotNames:
        return RobotNames(self._robots[robot], self._seen[robot].attached)

    def _listen_to_tf(self, names: RobotNames, seen: RobotSeen) -> None:
        def on_message(message: Any) -> None:
            with contextlib.suppress(MalformedMessageError):
                for child, link in links_of(message):
                    seen.tf.add(child, link)

        if kind := optional_type(TF_MESSAGE):
            tf, static = (names.resolved(n) for n in (names.topics.tf, names.topics.tf_static))
            self._listen(Topic(tf, kind, _TF_DEPTH, reliable=False), on_message)
            self._listen(Topic(static, kind, _TF_DEPTH, latched=True), on_message)

    def _note_maps(self, robot: str, seen: RobotSeen) -> None:
        names = self._names_of(robot)
        own, shared = names.resolved(_OWN_MAP.name), topics.MAP.name
        for name in dict.fromkeys((own, shared)):
            ours = self._node.get_name()
            readers = self._node.get_subscriptions_info_by_topic(name)
            if any(r.node_namespace == names.namespace and r.node_name != ours for r in readers):
                seen.maps_wanted.append(name)
        used = seen.maps_wanted or [own if own in self._maps else shared]
        seen.maps = [self._maps[name] for name in used if name in self._maps]

    def _velocity_topic(self, name: str) -> VelocityTopic:
        publishers, subscribers = (
            [Endpoint(end.node_name, end.topic_type.rpartition("/")[2]) for end in ends]
            for ends in (
                self._node.get_publishers_info_by_topic(name),
                self._node.get_subscriptions_info_by_topic(name),
            )
        )
        return VelocityTopic(name, publishers, subscribers)

    def _listen(self, topic: Topic, callback: Callable[[Any], None]) -> None:
        self._node.create_subscription(topic.type, topic.name, callback, topic.qos(False))

    def _ask_parameters(
        self, node: str, names: Sequence[str], subject: Any, note: Callable[..., None]
    ) -> None:
        def on_reply(reply: Any) -> None:
            if len(reply.values) == len(names):
                note(subject, *reply.values)

        request = GetParameters.Request(names=list(names))
        self._call(GetParameters, f"{node}/get_parameters", request, on_reply)

    def _call(self, kind: Any, service: str, request: Any, then: Callable[[Any], None]) -> None:
        question = f"{service} {request}"

        def on_done(call: Any) -> None:
            self._answered_at[question] = time.monotonic()
            then(call.result())

        if time.monotonic() - self._answered_at.get(question, -math.inf) < _ANSWER_HOLDS_S:
            return
        if service not in self._clients:
            self._clients[service] = self._node.create_client(kind, service)
        if (client := self._clients[service]).service_is_ready():
            client.call_async(request).add_done_callback(on_done)

    def _on_clock(self, message: Any) -> None:
        if self._simulated_now is None:
            for seen in self._seen.values():
                seen.simulated_time, seen.clock_offsets = True, {}
        self._simulated_now = from_time(message.clock)

    def _on_heard(self, seen: RobotSeen, topic: Topic, message: Any) -> None:
        seen.heard.add(topic.name)
        if topic in _SENSORS:
            frame = message.child_frame_id if topic is topics.ODOM else message.header.frame_id
            seen.frames[topic.name] = frame.removeprefix("/")
            now = time.time() if self._simulated_now is None else self._simulated_now
            least = seen.clock_offsets.get(topic.name, math.inf)
            seen.clock_offsets[topic.name] = min(least, stamp_of(message.header) - now, key=abs)

    def _on_status(self, seen: RobotSeen, message: Any) -> None:
        try:
            codec.decode(message, self._site.fingerprint)
        except MalformedMessageError as error:
            seen.foreign = str(error)

    def _on_beacon(self, message: Any) -> None:
        names = self._site.scenario.names
        try:
            beacon = Beacon.from_packet(codec.decode(message, self._site.fingerprint), len(names))
        except MalformedMessageError as error:
            with contextlib.suppress(MalformedMessageError):
                sender = index(codec.decode(message, _fingerprint_of(message)), "robot", len(names))
                self._foreign_beacons[names[sender]] = str(error)
            return
        if seen := self._seen.get(names[beacon.robot]):
            seen.state, seen.cause = beacon.status.state, beacon.status.cause
            seen.has_had_a_way |= beacon.status.ahead is not None
            seen.has_worked |= beacon.status.follows_plan

    def _on_map(self, topic: str, message: Any) -> None:
        info, corner = message.info, message.info.origin.position
        if len(message.data) == info.height * info.width:
            grid = Grid((info.height, info.width), info.resolution, (corner.x, corner.y))
            values = np.array(message.data, np.int8).reshape(grid.shape)
            self._maps[topic] = MapSeen(topic, grid, values)


def _topics(names: RobotNames) -> dict[str, Topic]:
    """By the name that it has on this robot, each topic that is listened to."""
    own = names.topics
    found = {own.scan: topics.SCAN, own.odom: topics.ODOM, own.battery: topics.BATTERY}
    found[topics.AMCL_POSE.name] = topics.AMCL_POSE
    return {names.resolved(name): topic for name, topic in found.items()}


def _note_attached(seen: RobotSeen, value: Any) -> None:
    seen.attached = value.bool_value


def _note_plugins(seen: RobotSeen, *values: Any) -> None:
    lists = zip(OUR_PLUGINS, (list(value.string_array_value) for value in values), strict=True)
    seen.plugins = {name: listed for name, listed in lists if listed}


def _note_costmap(seen: RobotSeen, polygon: Any, radius: Any, padding: Any) -> None:
    # With a polygon, Nav2 ignores the radius.
    if polygon.string_value in ("", "[]"):
        seen.costmap_radius = radius.double_value + padding.double_value


def _fingerprint_of(packet: Any) -> int:
    return int(packet.data[1]) if len(packet.data) > 1 and math.isfinite(packet.data[1]) else 0


def _note_follower(seen: RobotSeen, controller: Any, docking: Any) -> None:
    seen.controller, seen.docking = controller.string_value or None, docking.string_value or None


def _note_managed(manager: Manager, value: Any) -> None:
    manager.manages = [name.rpartition("/")[2] for name in value.string_array_value] or None


def _note_active(manager: Manager, reply: Any) -> None:
    manager.active = reply.success
