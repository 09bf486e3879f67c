"""Kobuki's bumpers, cliff sensors and wheel drops, each of which tells only of its changes."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from epc_coverage.errors import MalformedMessageError
from epc_coverage.robot.messages import Touch
from epc_coverage.robot.touch_sensors import BUMPERS, CLIFF_SENSORS
from epc_coverage.ros.common.node import EpcNode
from epc_coverage.ros.common.topics import Topic

_DEPTH = 10
# By the field that names a sensor, each sensor's bearing. Kobuki counts from the left.
_SENSORS = {"bumper": BUMPERS[::-1], "sensor": CLIFF_SENSORS[::-1], "wheel": (1.0, -1.0)}


def subscribe_touch(node: EpcNode, tell: Callable[[Touch], None]) -> None:
    """Without Kobuki's messages the base is another one, and nothing is felt."""
    try:
        from kobuki_ros_interfaces.msg import BumperEvent, CliffEvent, WheelDropEvent
    except ImportError:
        return
    set_off: dict[str, set[float]] = {field: set() for field in _SENSORS}

    def on_event(field: str, event: Any) -> None:
        bearings, number = _SENSORS[field], getattr(event, field)
        if number >= len(bearings):
            raise MalformedMessageError(f"Kobuki has no {field} {number}")
        (set_off[field].add if event.state else set_off[field].discard)(bearings[number])
        bumps, cliffs, wheels = (tuple(sorted(each)) for each in set_off.values())
        tell(Touch(bumps, cliffs, bool(wheels)))

    for name, kind, field in (
        ("events/bumper", BumperEvent, "bumper"),
        ("events/cliff", CliffEvent, "sensor"),
        ("events/wheel_drop", WheelDropEvent, "wheel"),
    ):
        node.subscribe(Topic(name, kind, _DEPTH), functools.partial(on_event, field))
