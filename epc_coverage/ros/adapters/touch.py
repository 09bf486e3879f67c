"""A base's bumpers, cliff sensors and wheel drops."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from epc_coverage.deploy.robot_names import HAZARD_TOPICS
from epc_coverage.errors import MalformedMessageError
from epc_coverage.robot.messages import Touch
from epc_coverage.robot.touch_sensors import TOUCH_SENSORS
from epc_coverage.ros.common.optional import optional_type
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.common.topics import Topic

_DEPTH = 10
_KOBUKI, _CREATE3 = TOUCH_SENSORS["kobuki"], TOUCH_SENSORS["create3"]
# By the field that names a sensor: its topic, its type, and each sensor's bearing from the left.
_KOBUKI_EVENTS = {
    "bumper": (HAZARD_TOPICS["kobuki"], "BumperEvent", _KOBUKI.bumpers[::-1]),
    "sensor": ("events/cliff", "CliffEvent", _KOBUKI.cliff_sensors[::-1]),
    "wheel": ("events/wheel_drop", "WheelDropEvent", (1.0, -1.0)),
}
# A Create 3 names a sensor by its frame.
_CREATE3_FRAMES = (
    *("bump_right", "bump_front_right", "bump_front_center", "bump_front_left", "bump_left"),
    *("cliff_side_right", "cliff_front_right", "cliff_front_left", "cliff_side_left"),
)
_CREATE3_BEARINGS = dict(
    zip(_CREATE3_FRAMES, _CREATE3.bumpers + _CREATE3.cliff_sensors, strict=True)
)
_BUMP, _CLIFF, _WHEEL_DROP = 1, 2, 4


def subscribe_touch(node: RobotNode, tell: Callable[[Touch], None]) -> None:
    if node.robot.hazards == "kobuki":
        _subscribe_kobuki(node, tell)
    elif node.robot.hazards == "create3":
        _subscribe_create3(node, tell)


def _subscribe_kobuki(node: RobotNode, tell: Callable[[Touch], None]) -> None:
    """Each sensor tells only of its changes. Without Kobuki's messages, the base is another."""
    set_off: dict[str, set[float]] = {field: set() for field in _KOBUKI_EVENTS}

    def on_event(field: str, bearings: tuple[float, ...], event: Any) -> None:
        if (number := getattr(event, field)) >= len(bearings):
            raise MalformedMessageError(f"Kobuki has no {field} {number}")
        (set_off[field].add if event.state else set_off[field].discard)(bearings[number])
        bumps, cliffs, wheels = (tuple(sorted(each)) for each in set_off.values())
        tell(Touch(bumps, cliffs, bool(wheels)))

    for field, (name, message, bearings) in _KOBUKI_EVENTS.items():
        if kind := optional_type(f"kobuki_ros_interfaces.msg:{message}"):
            topic = node.robots_topic(Topic(name, kind, _DEPTH))
            node.subscribe(topic, functools.partial(on_event, field, bearings))


def _subscribe_create3(node: RobotNode, tell: Callable[[Touch], None]) -> None:
    """Each message lists all that is set off."""

    def on_message(message: Any) -> None:
        found: dict[int, set[float]] = {_BUMP: set(), _CLIFF: set(), _WHEEL_DROP: set()}
        for hazard in message.detections:
            sensor = hazard.header.frame_id.rpartition("/")[2]
            found.get(hazard.type, set()).add(_CREATE3_BEARINGS.get(sensor, 0.0))
        bumps, cliffs, wheels = (tuple(sorted(each)) for each in found.values())
        tell(Touch(bumps, cliffs, bool(wheels)))

    if kind := optional_type("irobot_create_msgs.msg:HazardDetectionVector"):
        topic = Topic(HAZARD_TOPICS["create3"], kind, _DEPTH, reliable=False)
        node.subscribe(node.robots_topic(topic), on_message)
    else:
        node.log.warning("Without the package irobot_create_msgs, bumps and cliffs go unnoticed.")
