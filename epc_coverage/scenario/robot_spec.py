"""One robot, as a scenario describes it. Its model gives the defaults."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from epc_coverage.geometry.polygon import Polygon
from epc_coverage.geometry.pose import Pose
from epc_coverage.scenario import ros_names, values
from epc_coverage.scenario.keys import Key, record
from epc_coverage.scenario.ros_names import Frames, Topics
from epc_coverage.scenario.yaml_file import read_yaml

MODELS = read_yaml(Path(__file__).with_name("robot_models.yaml"))
HAZARDS = "kobuki", "create3", "none"
DOCKINGS = "kobuki", "create3", "nav2", "builtin"

_MODEL = values.one_of(*MODELS)
_LENGTH = values.between(0.001, 20, "m")
_PLACE = values.list_of(values.number, "[x, y] or [x, y, yaw]", 2, 3)


@dataclass(frozen=True)
class LidarMount:
    """Where the lidar sits, in the robot's frame."""

    x: Annotated[float, Key(values.number, "Metres ahead of the robot's centre.")] = 0.0
    y: Annotated[float, Key(values.number, "Metres to the left of the robot's centre.")] = 0.0
    z: Annotated[float, Key(values.positive, "Metres above the floor.")] = 0.3
    yaw: Annotated[float, Key(values.number, "Radians anticlockwise from straight ahead.")] = 0.0
    upside_down: Annotated[bool, Key(values.boolean, "Whether it hangs upside down.")] = False

    @property
    def pose(self) -> Pose:
        return Pose(self.x, self.y, self.yaw)

    @property
    def handedness(self) -> int:
        """1 if the scan's angles run anticlockwise as seen from above, else -1."""
        return -1 if self.upside_down else 1


@dataclass(frozen=True)
class Lidar:
    """A lidar's data sheet, by default a Hokuyo URG-04LX's."""

    field_of_view: Annotated[
        float, Key(values.between(1, 6.2832, "rad"), "Its sector, centred on its own x axis.")
    ] = 4.189
    min_range: Annotated[float, Key(values.between(0, 1, "m"), "The nearest echo.")] = 0.02
    max_range: Annotated[float, Key(values.between(2.5, 100, "m"), "The furthest echo.")] = 5.6
    rate: Annotated[float, Key(values.between(4, 100, "Hz"), "Scans in a second.")] = 10.0

    @property
    def sees_all_round(self) -> bool:
        return self.field_of_view > math.tau - 0.02


@dataclass(frozen=True)
class Dock:
    """A place to charge."""

    name: Annotated[str, Key(values.text, "A name that no other dock has.")]
    pose: Annotated[
        tuple[float, ...], Key(_PLACE, "A robot's pose while it charges: x, y and optional yaw.")
    ]


@dataclass(frozen=True)
class Battery:
    """A robot's battery, which counts only if the robot has a dock, its own or a shared one."""

    runtime: Annotated[float, Key(values.period, "How long it drives on a full charge.")] = 10800.0
    charge_time: Annotated[float, Key(values.period, "The time from empty to full.")] = 5400.0
    # The message's own definition says 1, but Kobuki reports 100.
    full: Annotated[
        float, Key(values.positive, "What the base reports as `percentage` when full.")
    ] = 100.0
    start: Annotated[
        float, Key(values.fraction, "In simulation, the share of a full charge at time 0.")
    ] = 1.0
    drain: Annotated[
        float, Key(values.positive, "In simulation, the true drain over the nominal one.")
    ] = 1.0
    reports_dock: Annotated[
        bool, Key(values.boolean, "Whether the base says when it has power from a dock.")
    ] = True


@dataclass(frozen=True)
class RobotSpec:
    """One robot as the scenario describes it, by default a TurtleBot2."""

    name: Annotated[str, Key(values.robot_name, "Its name, which is also its ROS namespace.")]
    start: Annotated[
        tuple[float, ...] | None,
        Key(_PLACE, "Where it starts: x, y and optional yaw. Default: placed by --seed."),
    ] = None
    radius: Annotated[float, Key(_LENGTH, "The radius of its body, in metres.")] = 0.177
    coverage_radius: Annotated[float, Key(_LENGTH, "The radius of its tool, in metres.")] = 0.186
    speed: Annotated[
        float, Key(values.between(0.001, 100, "m/s"), "Its top speed, in metres per second.")
    ] = 0.35
    turn_rate: Annotated[
        float, Key(values.between(0.001, 100, "rad/s"), "Its fastest turn, in radians per second.")
    ] = 1.5
    production: Annotated[
        float, Key(values.positive, "The most that a second adds to a cell. Default: no limit.")
    ] = math.inf
    capability: Annotated[
        float | None,
        Key(values.positive, "Its share of the work. Default: speed times half the tool's width."),
    ] = None
    footprint: Annotated[
        Polygon | None,
        Key(values.footprint, "The tool's outline, x forward and y left. Default: the whole disc."),
    ] = None
    falloff: Annotated[
        float | None,
        Key(values.positive, "Metres from its centre at which the dose halves. Default: even."),
    ] = None
    base_port: Annotated[str, Key(values.text, "The device of its base.")] = "/dev/kobuki"
    lidar_port: Annotated[str, Key(values.text, "The device of its lidar.")] = "/dev/ttyACM0"
    lidar_mount: Annotated[
        LidarMount, Key(record(LidarMount), "Where the lidar sits within the body.")
    ] = LidarMount()
    velocity_type: Annotated[
        str, Key(values.one_of("Twist", "TwistStamped"), "The message type that its base takes.")
    ] = "Twist"
    dock: Annotated[
        tuple[float, ...] | None, Key(_PLACE, "Its pose while it charges: x, y and optional yaw.")
    ] = None
    battery: Annotated[
        Battery, Key(record(Battery), "Its battery. Without a `dock`, it uses the shared docks.")
    ] = Battery()
    field_of_view: Annotated[
        float | None,
        Key(
            values.between(0.1, 6.2832, "rad"),
            "The angle that a sensor sees, centred on straight ahead. Default: all round.",
            instead_of="footprint",
        ),
    ] = None
    model: Annotated[str, Key(_MODEL, "Sets the defaults of its other keys.")] = "turtlebot2"
    lidar: Annotated[Lidar, Key(record(Lidar), "What its lidar can see.")] = Lidar()
    hazards: Annotated[
        str, Key(values.one_of(*HAZARDS), "Whose bumpers, cliff sensors and wheel drops it has.")
    ] = "kobuki"
    docking: Annotated[
        str, Key(values.one_of(*DOCKINGS), "The program that drives it onto a real dock.")
    ] = "kobuki"
    dock_type: Annotated[
        str | None, Key(values.text, "The dock's plug-in, if Nav2's docking server has several.")
    ] = None
    tool_off_within: Annotated[
        float | None,
        Key(values.between(0.05, 1.5, "m"), "Its tool is off while a person is this near."),
    ] = None
    namespace: Annotated[
        str | None, Key(ros_names.namespace, "That of its own Nav2, or /. Default: its name.")
    ] = None
    frames: Annotated[Frames, Key(record(Frames), "The frames of its own Nav2.")] = Frames()
    topics: Annotated[Topics, Key(record(Topics), "The topics of its base and Nav2.")] = Topics()
    # The scenario's `docks`, if the file gives the robot a `battery` and no `dock`.
    shared_docks: tuple[Dock, ...] = ()

    @cached_property
    def docks(self) -> tuple[Dock, ...]:
        """Where it may charge. A robot without any has no battery to mind."""
        return (Dock(self.name, self.dock),) if self.dock else self.shared_docks

    @property
    def start_pose(self) -> Pose:
        if self.start is None:
            raise ValueError(f"{self.name} has not been placed")
        return Pose(*(*self.start, 0.0)[:3])

    @property
    def tool(self) -> tuple[object, ...]:
        """All that decides what a step covers, and how well."""
        return self.coverage_radius, self.footprint, self.half_view, self.falloff, self.production

    @property
    def half_view(self) -> float:
        """Radians from straight ahead to either edge of what it sees."""
        return min((self.field_of_view or math.tau) / 2, math.pi)

    @property
    def swath(self) -> tuple[float, float]:
        """The tool's right and left end, in metres to the left of the robot's centre."""
        if self.footprint is None:
            side = self.coverage_radius * math.sin(min(self.half_view, math.pi / 2))
            return -side, side
        return min(y for _, y in self.footprint), max(y for _, y in self.footprint)

    @property
    def swath_width(self) -> float:
        right, left = self.swath
        return left - right

    @property
    def is_off_centre(self) -> bool:
        """Whether its footprint's middle is so far from its own that the heading matters."""
        if self.footprint is None:
            return False
        middle = ((min(axis) + max(axis)) / 2 for axis in zip(*self.footprint, strict=True))
        return math.hypot(*middle) > self.swath_width / 4

    @property
    def own_namespace(self) -> str:
        """That of its own drivers and Nav2, from the root."""
        return self.namespace or f"/{self.name}"

    @property
    def takes_stamped(self) -> bool:
        return self.velocity_type == "TwistStamped"

    @property
    def share(self) -> float:
        """How much of the work is this robot's, relative to the others."""
        return self.capability or self.speed * self.swath_width / 2

    @property
    def sweep_rate(self) -> float:
        """Square metres per second, driving straight."""
        return self.swath_width * self.speed


_ROBOT = record(RobotSpec)


@values.with_schema(**values.schema_of(_ROBOT))
def read_robot(value: Any) -> RobotSpec:
    """A key that is given wins over the model's, also within `battery` and the like."""
    keys = dict(MODELS[_ROBOT(value).model])
    for name, given in value.items():
        keys[name] = keys.get(name, {}) | given if isinstance(given, dict) else given
    robot: RobotSpec = _ROBOT(keys)
    return robot


def robot_of_model(name: str, model: object) -> RobotSpec:
    return read_robot({"name": name, "model": values.validate(_MODEL, model, "--model")})
