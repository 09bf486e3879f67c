"""The names that a robot's own drivers and Nav2 use in ROS."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from epc_coverage.scenario import values
from epc_coverage.scenario.keys import Key

_WORD = "[A-Za-z_][A-Za-z0-9_]*"
_NAME = f"(?!.*__)(?=.{{1,200}}$)/?{_WORD}(/{_WORD})*"


@values.with_schema(type="string", pattern=f"^{_NAME}$")
def topic(value: Any) -> str:
    name = values.text(value).strip()
    if not re.fullmatch(_NAME, name):
        cure = "Use letters, digits and single underscores, parted by slashes, like 'lidar/scan'."
        raise values.BadValueError(f"{name!r} cannot be a name in ROS", cure)
    return name


@values.with_schema(type=["string", "null"])
def namespace(value: Any) -> str:
    """From the root, which is what an empty one means."""
    path = values.text("/" if value in (None, "") else value).strip().strip("/")
    return f"/{path and topic(path)}"


@values.with_schema(**values.schema_of(values.text))
def frame(value: Any) -> str:
    """tf drops the leading slash that ROS 1 allowed."""
    return values.text(values.text(value).strip().removeprefix("/"))


@dataclass(frozen=True)
class Frames:
    """In tf."""

    map: Annotated[str, Key(frame, "The frame of the map.")] = "map"
    odom: Annotated[str | None, Key(frame, "Default: the one that odometry names.")] = None
    base: Annotated[str | None, Key(frame, "Default: the one that odometry names.")] = None


@dataclass(frozen=True)
class Topics:
    """A name without a leading slash is within the robot's `namespace`."""

    odom: Annotated[str, Key(topic, "The odometry that agrees with tf.")] = "odom"
    scan: Annotated[str, Key(topic, "The lidar's scans.")] = "scan"
    battery: Annotated[str, Key(topic, "The battery's state.")] = "sensors/battery_state"
    cmd_vel: Annotated[
        str | None, Key(topic, "For velocities. Default: cmd_vel_nav if it is read, or cmd_vel.")
    ] = None
    tf: Annotated[str, Key(topic, "The transforms that change.")] = "tf"
    tf_static: Annotated[str, Key(topic, "The transforms that stay.")] = "tf_static"
    initialpose: Annotated[str, Key(topic, "Where the localiser takes a pose.")] = "initialpose"
    speed_limit: Annotated[str, Key(topic, "The controller's speed limit.")] = "speed_limit"
