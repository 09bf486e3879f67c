"""A site and its fleet, as a scenario file describes them.

A field that is annotated with a `Key` is a key of the file. Reading, the spelt-out copy and the
JSON Schema all follow from that one declaration.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from epc_coverage.geometry.polygon import Corner, Polygon
from epc_coverage.scenario import paths, values
from epc_coverage.scenario.conditions import (
    IDEAL,
    PRESET_NAME,
    PRESETS,
    Conditions,
    read_conditions,
)
from epc_coverage.scenario.events import Event
from epc_coverage.scenario.hours import Hours, TimeZone, read_hours, read_local_time, read_time_zone
from epc_coverage.scenario.keys import Key, keys_of, lasting_repr, record
from epc_coverage.scenario.robot_spec import Dock, RobotSpec, read_robot, robot_of_model

FORMAT_VERSION = 1
DEFAULT_FLEET_SIZE = 3
# regions.png has one grey per robot.
MAX_ROBOTS = 200
MAX_ZONES, MAX_EVENTS, MAX_PEOPLE = 1000, 10_000, 200
# A Monday, weeks from any change of the clocks.
DEFAULT_START = "2029-01-01T00:00:00"
# The law of a scenario that gives its `regions`.
FIXED_LAW = "fixed"

_ANGLE = values.between(-6.2832, 6.2832, "rad")
_DECAY = values.bounded(values.number, "a factor above 0 and below 1", 0, 1, exclusive=True)
_FLAW = values.one_of("rays", "specks")
_FLAWS = values.list_of(_FLAW, "[rays, specks]")


@values.with_schema(anyOf=[values.schema_of(_FLAW), values.schema_of(_FLAWS)])
def _trim(value: Any) -> tuple[str, ...]:
    """Sorted, since robots compare digests of it."""
    if isinstance(value, str):
        return tuple(sorted({_FLAW(word) for word in value.split(",")}))
    return tuple(sorted(set(_FLAWS(list(value) if isinstance(value, tuple) else value))))


@dataclass(frozen=True)
class Gradient:
    """A value that changes evenly from the map's bottom to its top."""

    bottom: Annotated[float, Key(values.number, "The value at the bottom edge of the map.")]
    top: Annotated[float, Key(values.number, "The value at the top edge of the map.")]


@dataclass(frozen=True)
class Shading:
    """A value that an image's greys give for each cell."""

    image: Annotated[Path, Key(paths.image, "An image of the map's size.")]
    black: Annotated[float, Key(values.number, "The value where the image is black.")]
    white: Annotated[float, Key(values.number, "The value where the image is white.")]


Varying = float | Gradient | Shading


def _varying(level: values.Validator) -> values.Validator:
    """One `level` for the whole map, or a gradient or a shading between two."""
    gradient = record(Gradient, bottom=level, top=level)
    shading = record(Shading, black=level, white=level)

    @values.with_schema(anyOf=[values.schema_of(each) for each in (level, gradient, shading)])
    def read(value: Any) -> Any:
        if not isinstance(value, dict):
            return level(value)
        return shading(value) if keys_of(Shading).keys() & value.keys() else gradient(value)

    return read


@dataclass(frozen=True)
class Zone:
    """An area with demands of its own, in which a key left at None keeps what lies beneath."""

    name: Annotated[str, Key(values.text, "A name that no other zone has.")]
    polygon: Annotated[
        Polygon | None, Key(values.polygon, "Its corners, in the map's frame.", choice="shape")
    ] = None
    rect: Annotated[
        tuple[float, ...] | None,
        Key(values.rectangle, "Its left, bottom, right and top, in metres.", choice="shape"),
    ] = field(default=None, repr=False)
    line: Annotated[
        tuple[Corner, ...] | None,
        Key(values.line, "The points of a line. It holds the cells on it.", choice="shape"),
    ] = field(default=None, repr=False)
    point: Annotated[
        Corner | None, Key(values.corner, "A place. It holds the cell there.", choice="shape")
    ] = field(default=None, repr=False)
    keepout: Annotated[bool | None, Key(values.boolean, "Whether robots must stay out.")] = None
    target: Annotated[float | None, Key(values.positive, "The level that a sweep restores.")] = None
    half_life: Annotated[float | None, Key(values.period, "The time in which a level halves.")] = (
        None
    )
    decay: Annotated[
        float | None, Key(_DECAY, "What a step multiplies a level by.", instead_of="half_life")
    ] = None
    importance: Annotated[
        float | None, Key(values.fraction, "How much it counts. 0 is only driven over.")
    ] = None
    every: Annotated[
        float | None, Key(values.period, "The longest that a cell should wait between visits.")
    ] = None
    lane_angle: Annotated[
        float | None, Key(_ANGLE, "The direction of its lanes, in radians from the map's x axis.")
    ] = field(default=None, repr=False)
    tool: Annotated[
        bool | None, Key(values.boolean, "Whether tools may be on. If not, it is only crossed.")
    ] = field(default=None, repr=False)
    hours: Annotated[
        Hours | None, Key(read_hours, "When robots may be in it. Default: always.")
    ] = field(default=None, repr=False)
    robots: Annotated[
        tuple[str, ...] | None,
        Key(values.list_of(values.text, "[tb1, tb2]"), "The only robots that may enter it."),
    ] = field(default=None, repr=False)
    speed: Annotated[
        float | None, Key(values.between(0.05, 100, "m/s"), "The top speed in it, in m/s.")
    ] = field(default=None, repr=False)

    def __repr__(self) -> str:
        return lasting_repr(self)

    def admits(self, robot: RobotSpec) -> bool:
        return self.robots is None or robot.name in self.robots

    @property
    def has_area(self) -> bool:
        return bool(self.polygon or self.rect)

    @property
    def corners(self) -> tuple[Corner, ...]:
        """Of its outline or its line, or its one point."""
        if self.rect:
            left, bottom, right, top = self.rect
            return (left, bottom), (right, bottom), (right, top), (left, top)
        return (self.point,) if self.point else self.polygon or self.line or ()


_ZONES = values.list_of(
    record(Zone),
    f"[{{name: hall, polygon: [[0, 0], [4, 0], [4, 3]]}}], with up to {MAX_ZONES:,}",
    most=MAX_ZONES,
)
_ROBOTS = values.list_of(
    read_robot, f"[{{name: tb1}}], with 1 to {MAX_ROBOTS} robots", 1, MAX_ROBOTS
)
_DOCKS = values.list_of(
    record(Dock),
    f"[{{name: west, pose: [0.3, 1, 3.14]}}], with up to {MAX_ROBOTS}",
    most=MAX_ROBOTS,
)
_DAYS = values.bounded(values.seconds, "at least a day, like 30d", 86_400)
_EVENTS = values.list_of(
    record(Event), f"[{{time: 600, fail: tb2}}], with up to {MAX_EVENTS:,}", most=MAX_EVENTS
)


@dataclass(frozen=True)
class Scenario:
    """Everything that a scenario file says, with the defaults filled in."""

    source: Path
    map: Annotated[Path, Key(paths.map_yaml, "The YAML file of a Nav2 map.")]
    # Metres per pixel, if `map` is a bare floor plan. No file gives it.
    resolution: float | None = None
    keepout_mask: Annotated[
        Path | None,
        Key(paths.map_yaml, "A Nav2 filter mask, whose occupied cells are kept out of."),
    ] = None
    grey_is_free: Annotated[
        bool, Key(values.boolean, "Read grey 205 as the map's thresholds say, not as unknown.")
    ] = False
    margin: Annotated[
        float, Key(values.between(0, 20, "m"), "Metres kept between a robot's body and walls.")
    ] = 0.05
    step: Annotated[
        float, Key(values.between(0.001, 60, "s", values.seconds), "The time of one tick.")
    ] = 0.25
    target: Annotated[
        Varying, Key(_varying(values.positive), "The level that a sweep restores.")
    ] = 100.0
    half_life: Annotated[
        Varying, Key(_varying(values.period), "The time in which a level halves.")
    ] = 3600.0
    decay: Annotated[
        Varying | None,
        Key(_varying(_DECAY), "What a step multiplies a level by.", instead_of="half_life"),
    ] = None
    importance: Annotated[
        Varying, Key(_varying(values.fraction), "How much floor counts. 0 is only driven over.")
    ] = 1.0
    every: Annotated[
        float, Key(values.period, "The longest that a cell should wait between visits.")
    ] = math.inf
    gain: Annotated[
        str, Key(values.one_of("pointwise", "uniform"), "How a step raises the cells under a tool.")
    ] = "pointwise"
    law: Annotated[str, Key(values.text, "The law by which robots share the floor.")] = "balanced"
    regions: Annotated[
        Path | None, Key(paths.image, "An image that fixes the partition, in place of `law`.")
    ] = None
    planner: Annotated[str, Key(values.text, "The planner that covers each region.")] = "sweep"
    lane_overlap: Annotated[
        float, Key(values.not_negative, "Metres by which neighbouring lanes overlap.")
    ] = 0.0
    zones: Annotated[
        tuple[Zone, ...], Key(_ZONES, "Areas with their own demands. Later ones win, key by key.")
    ] = ()
    robots: Annotated[tuple[RobotSpec, ...], Key(_ROBOTS, "The fleet. Default: three robots.")] = (
        tuple(RobotSpec(f"tb{i + 1}") for i in range(DEFAULT_FLEET_SIZE))
    )
    events: Annotated[
        tuple[Event, ...], Key(_EVENTS, "Faults and orders for a simulation to play.")
    ] = ()
    conditions: Annotated[
        Conditions, Key(read_conditions, "In simulation: ideal, realistic, or figures of your own.")
    ] = IDEAL
    people: Annotated[
        int, Key(values.whole_number(0, MAX_PEOPLE), "In simulation, how many people walk about.")
    ] = 0
    autostart: Annotated[
        bool, Key(values.boolean, "Whether a real robot that boots on its dock works unasked.")
    ] = False
    keep_recordings: Annotated[
        float, Key(_DAYS, "How long a live recording keeps its days. Default: for good.")
    ] = math.inf
    name: Annotated[
        str | None, Key(values.text, "The site's name, with which its reports open.")
    ] = None
    timezone: Annotated[
        str | None, Key(read_time_zone, "That of the site's clocks. Default: the computer's.")
    ] = None
    hours: Annotated[Hours | None, Key(read_hours, "When the fleet works. Default: always.")] = None
    start: Annotated[
        str | None,
        Key(read_local_time, "In simulation, the local time at time 0. Default: a Monday, 00:00."),
    ] = None
    docks: Annotated[
        tuple[Dock, ...], Key(_DOCKS, "Shared by the robots that have a `battery` and no `dock`.")
    ] = ()
    trim: Annotated[
        tuple[str, ...],
        Key(_trim, "Flaws of the map: rays to keep out of, and lone specks to take for floor."),
    ] = ()

    @property
    def time_zone(self) -> TimeZone:
        return ZoneInfo(self.timezone) if self.timezone else None

    @cached_property
    def start_time(self) -> float:
        """A simulation's time 0, in seconds since 1970."""
        start = datetime.fromisoformat(self.start or DEFAULT_START)
        return start.replace(tzinfo=self.time_zone).timestamp()

    @property
    def has_hours(self) -> bool:
        return bool(self.hours) or any(zone.hours for zone in self.zones)

    @property
    def all_docks(self) -> list[Dock]:
        """The shared ones, and the robots' own under their robots' names."""
        return [*self.docks, *(robot.docks[0] for robot in self.robots if robot.dock)]

    @property
    def names(self) -> list[str]:
        return [robot.name for robot in self.robots]

    @property
    def clearance(self) -> float:
        """How far the widest robot keeps its centre from walls."""
        return max(robot.radius for robot in self.robots) + self.margin

    @property
    def sweep_rate(self) -> float:
        return sum(robot.sweep_rate for robot in self.robots)

    def with_conditions(self, name: object) -> "Scenario":
        """With a preset in the place of its own, on the same floor. None changes nothing."""
        if name is None:
            return self
        preset = PRESETS[values.validate(PRESET_NAME, name, "--conditions")]
        return replace(self, conditions=replace(preset, true_map=self.conditions.true_map))

    def with_start(self, start: object) -> "Scenario":
        """None changes nothing."""
        if start is None:
            return self
        return replace(self, start=values.validate(read_local_time, str(start), "--start"))

    def with_trim(self, trim: object) -> "Scenario":
        """None changes nothing."""
        if trim is None:
            return self
        return replace(self, trim=values.validate(_trim, trim, "--trim"))

    def with_model(self, model: object) -> "Scenario":
        """With robots of that model, as it comes, under the same names. None changes nothing."""
        if model is None:
            return self
        return replace(self, robots=tuple(robot_of_model(name, model) for name in self.names))

    def with_fleet_size(self, count: int) -> "Scenario":
        """`count` robots like the first. Those listed keep name, start, dock, events and zones."""
        first = self.robots[0]
        kept = tuple(
            replace(
                first,
                name=own.name,
                start=own.start,
                dock=own.dock,
                namespace=own.namespace,
                shared_docks=() if own.dock else first.shared_docks,
            )
            for own in self.robots[:count]
        )
        fleet = self.with_robots([(robot, robot.name) for robot in kept])
        names = (f"tb{number}" for number in itertools.count(len(kept) + 1))
        return fleet._with_more(first, count - len(kept), names)

    def with_robots(self, fleet: Sequence[tuple[RobotSpec, str]]) -> "Scenario":
        """Each comes with the name of a present robot, and may enter the zones that this one may.

        Events are dropped if they name a robot that has gone.
        """
        names = {robot.name for robot, _ in fleet}
        events = tuple(e for e in self.events if all(name in names for _, name in e.robots()))

        def in_place_of(admitted: Sequence[str]) -> tuple[str, ...]:
            return tuple(robot.name for name in admitted for robot, like in fleet if like == name)

        zones = tuple(
            replace(zone, robots=in_place_of(zone.robots)) if zone.robots else zone
            for zone in self.zones
        )
        return replace(self, robots=tuple(robot for robot, _ in fleet), events=events, zones=zones)

    def with_one_more(self, like: RobotSpec) -> "Scenario":
        return self._with_more(like, 1, (f"{like.name}_{n}" for n in itertools.count(2)))

    def _with_more(self, like: RobotSpec, count: int, names: Iterable[str]) -> "Scenario":
        """They may enter where their model may, and have no start and no dock of their own."""
        in_use = {*self.names, *(robot.own_namespace[1:] for robot in self.robots)}
        new = list(itertools.islice((name for name in names if name not in in_use), count))
        added = (replace(like, name=name, start=None, dock=None, namespace=None) for name in new)
        zones = tuple(
            replace(zone, robots=(*zone.robots, *new))
            if zone.robots and zone.admits(like)
            else zone
            for zone in self.zones
        )
        return replace(self, robots=(*self.robots, *added), zones=zones)
