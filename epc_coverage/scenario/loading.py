"""Reads and validates a scenario file, or wraps a bare map or image in the default scenario."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from epc_coverage.errors import InputError
from epc_coverage.geometry import polygon
from epc_coverage.geometry.grid import SLACK
from epc_coverage.scenario import values
from epc_coverage.scenario.events import read_event
from epc_coverage.scenario.image_file import is_image
from epc_coverage.scenario.map_file import find_file
from epc_coverage.scenario.model import (
    FIXED_LAW,
    FORMAT_VERSION,
    MAX_ROBOTS,
    Battery,
    Gradient,
    LidarMount,
    RobotSpec,
    Scenario,
    Shading,
    Zone,
)
from epc_coverage.scenario.values import BadValueError, Validator
from epc_coverage.scenario.yaml_file import read_yaml

_DEMANDS = {
    "target": values.positive,
    "half_life": values.period,
    "decay": values.limited(values.number, lambda d: 0 < d < 1, "a factor above 0 and below 1"),
    "importance": values.fraction,
}
_PLACE = values.list_of(values.number, "[x, y] or [x, y, yaw]", 2, 3)
_ZONE = "{name: hall, polygon: [[0, 0], [4, 0], [4, 3]]}"
_BAR = "[[0.1, -0.15], [0.11, -0.15], [0.11, 0.15], [0.1, 0.15]]"
# Every cell near the robot is tested against every edge at every step.
_MOST_CORNERS = 100
MAX_ZONES, MAX_EVENTS = 1000, 10_000
_LENGTH = values.between(0.001, 20, "m")


def read_scenario(path: Path, resolution: float | None = None) -> Scenario:
    """`resolution` is the flag's, which a bare floor plan needs and nothing else takes."""
    if is_image(path):
        if resolution is None:
            cure = "Give its map YAML, or add --resolution with its metres per pixel."
            raise InputError(path, "", "is an image, which has no scale", cure)
        return Scenario(source=path, map=path, resolution=resolution)
    document = read_yaml(path)
    if resolution is not None:
        cure = "Leave the flag out: a map YAML has its own 'resolution'."
        raise InputError(path, "--resolution", "is only for a bare image", cure)
    if is_map(document):
        return Scenario(source=path, map=path)
    keys = values.validate(_schema(path.parent), document, path)
    del keys["version"]
    scenario = Scenario(source=path, **keys)
    _check_unique(path, "robots", scenario.robots)
    _check_unique(path, "zones", scenario.zones)
    _check_events(scenario)
    _check_step(scenario)
    _check_falloff(scenario)
    _check_lane_overlap(scenario)
    return scenario


def is_map(document: dict[str, Any]) -> bool:
    return "map" not in document and bool({"image", "resolution"} & document.keys())


def _schema(folder: Path) -> Validator:
    def file(value: Any) -> Path:
        if path := find_file(folder, values.text(value)):
            return path
        path = folder / value
        raise BadValueError(f"there is no file {path}", "Give a path relative to the scenario.")

    def map_file(value: Any) -> Path:
        if is_image(path := file(value)):
            cure = "Name its map YAML. For a bare image, epc init --resolution writes one."
            raise BadValueError(f"{path.name} is an image, which has no scale", cure)
        return path

    keys = {
        "version": _version,
        "map": map_file,
        "keepout_mask": map_file,
        "grey_is_free": values.boolean,
        "margin": values.between(0, 20, "m"),
        "step": values.limited(values.seconds, lambda step: 0.001 <= step <= 60, "0.001 to 60 s"),
        **{key: _varying(check, file) for key, check in _DEMANDS.items()},
        "every": values.period,
        "gain": values.one_of("pointwise", "uniform"),
        "law": values.text,
        "regions": file,
        "planner": values.text,
        "lane_overlap": values.not_negative,
        "zones": values.list_of(_zone, f"[{_ZONE}], with up to {MAX_ZONES:,}", 0, MAX_ZONES),
        "robots": values.list_of(
            _robot, f"[{{name: tb1}}], with 1 to {MAX_ROBOTS} robots", 1, MAX_ROBOTS
        ),
        "events": values.list_of(
            read_event, f"[{{time: 600, fail: tb2}}], with up to {MAX_EVENTS:,}", 0, MAX_EVENTS
        ),
    }
    check = values.mapping(keys, required=("version", "map"))

    def check_document(document: dict[str, Any]) -> dict[str, Any]:
        # A newer format may have keys we do not know; its version is then the real cause.
        values.mapping({"version": _version}, ignore_unknown=True)(document)
        return _one_way_to_split(_one_way_to_decay(check(document)))

    return check_document


def _version(value: Any) -> int:
    if values.number(value) != FORMAT_VERSION:
        raise BadValueError(
            f"{value} is not a version that this release reads",
            f"Write 'version: {FORMAT_VERSION}', or upgrade epc_coverage.",
        )
    return FORMAT_VERSION


def _varying(check: Validator, file: Validator) -> Validator:
    gradient = {"bottom": check, "top": check}
    shading = {"image": file, "black": check, "white": check}

    def check_varying(value: Any) -> Any:
        if not isinstance(value, dict):
            return check(value)
        kind, keys = (Shading, shading) if shading.keys() & value.keys() else (Gradient, gradient)
        return kind(**values.mapping(keys, required=keys)(value))

    return check_varying


def _one_way_to_decay(keys: dict[str, Any]) -> dict[str, Any]:
    if "half_life" in keys and "decay" in keys:
        raise BadValueError("is given together with half_life", "Keep one of the two.", "decay")
    return keys


def _one_way_to_split(keys: dict[str, Any]) -> dict[str, Any]:
    if "regions" in keys and keys.setdefault("law", FIXED_LAW) != FIXED_LAW:
        raise BadValueError("is given together with a law", "Keep one of the two.", "regions")
    return keys


def _zone(value: Any) -> Zone:
    keys = {
        "name": values.text,
        "polygon": values.polygon,
        "keepout": values.boolean,
        **_DEMANDS,
        "every": values.period,
    }
    return Zone(**_one_way_to_decay(values.mapping(keys, required=("name", "polygon"))(value)))


def _robot(value: Any) -> RobotSpec:
    keys = {
        "name": robot_name,
        "start": _PLACE,
        "dock": _PLACE,
        "battery": _battery,
        **dict.fromkeys(("radius", "coverage_radius"), _LENGTH),
        "speed": values.between(0.001, 100, "m/s"),
        "turn_rate": values.between(0.001, 100, "rad/s"),
        **dict.fromkeys(("production", "capability"), values.positive),
        "footprint": _footprint,
        "falloff": values.positive,
        "base_port": values.text,
        "lidar_port": values.text,
        "lidar_mount": _lidar_mount,
        "velocity_type": values.one_of("Twist", "TwistStamped"),
    }
    robot = RobotSpec(**values.mapping(keys, required=("name",))(value))
    reach = max((math.hypot(*corner) for corner in robot.footprint or ()), default=0.0)
    if reach > robot.coverage_radius + SLACK:
        raise BadValueError(
            f"reaches {reach:.4g} m from the robot's centre, past its coverage_radius of "
            f"{robot.coverage_radius:g}",
            f"Shrink it, or write 'coverage_radius: {math.ceil((reach - SLACK) * 1e3) / 1e3:g}'.",
            "footprint",
        )
    if math.hypot(robot.lidar_mount.x, robot.lidar_mount.y) > robot.radius + SLACK:
        cure = "Give x and y in metres from its centre, or raise its radius."
        raise BadValueError("lies outside the robot's body", cure, "lidar_mount")
    return robot


def _battery(value: Any) -> Battery:
    keys: dict[str, Validator] = dict.fromkeys(("runtime", "charge_time"), values.period)
    keys |= {"full": values.positive, "start": values.fraction, "drain": values.positive}
    return Battery(**values.mapping(keys)(value))


def _lidar_mount(value: Any) -> LidarMount:
    keys: dict[str, Validator] = dict.fromkeys(("x", "y", "yaw"), values.number)
    keys |= {"z": values.positive, "upside_down": values.boolean}
    return LidarMount(**values.mapping(keys)(value))


def _footprint(value: Any) -> polygon.Polygon:
    example = f"{_BAR}, with 3 to {_MOST_CORNERS} corners"
    corners: polygon.Polygon = values.list_of(values.corner, example, 3, _MOST_CORNERS)(value)
    if polygon.crosses_itself(corners):
        raise BadValueError("has edges that cross", "List the corners in order round the outline.")
    if polygon.area(corners) < SLACK:
        raise BadValueError("encloses no area", f"Give even a thin bar some depth, like {_BAR}.")
    return corners


def robot_name(value: Any) -> str:
    name = values.text(value)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name) or "__" in name:
        raise BadValueError(
            f"{name!r} cannot be a ROS namespace",
            "Use up to 64 letters, digits and single underscores, starting with a letter, like "
            f"'tb{name if name.isdecimal() and name.isascii() else 1}'.",
        )
    return name


def _check_unique(path: Path, key: str, entries: Sequence[RobotSpec | Zone]) -> None:
    seen = set()
    for position, entry in enumerate(entries):
        if entry.name in seen:
            raise InputError(
                path,
                f"{key}[{position}].name",
                f"'{entry.name}' is a duplicate",
                "Give each its own name.",
            )
        seen.add(entry.name)


def _check_events(scenario: Scenario) -> None:
    robots = {robot.name: robot for robot in scenario.robots}
    for position, event in enumerate(scenario.events):
        for key, name in event.robots():
            where = scenario.source, f"events[{position}].{key}"
            if name not in robots:
                cure = values.suggest(name, robots)
                raise InputError(*where, f"no robot is called '{name}'", cure)
            if key == "drain" and robots[name].dock is None:
                raise InputError(*where, f"{name} has no battery to drain", "Give it a 'dock'.")


def _check_step(scenario: Scenario) -> None:
    for robot in scenario.robots:
        if scenario.step * robot.speed > robot.radius + SLACK:
            raise InputError(
                scenario.source,
                "step",
                f"{robot.name} would drive further than its radius in {scenario.step:g} s",
                f"Lower its speed, or use a step below {robot.radius / robot.speed:.3g}.",
            )


def _check_falloff(scenario: Scenario) -> None:
    for position, robot in enumerate(scenario.robots):
        if robot.falloff and scenario.gain == "pointwise" and robot.production == math.inf:
            raise InputError(
                scenario.source,
                f"robots[{position}].falloff",
                "has no effect while production is unlimited",
                "Add 'production', the most that a second adds to a cell at the robot's centre.",
            )


def _check_lane_overlap(scenario: Scenario) -> None:
    narrowest = min(scenario.robots, key=lambda robot: robot.swath_width)
    if scenario.lane_overlap and scenario.lane_overlap >= narrowest.swath_width - SLACK:
        raise InputError(
            scenario.source,
            "lane_overlap",
            f"{scenario.lane_overlap:g} m leaves nothing of {narrowest.name}'s swath",
            f"Use less than its width, {narrowest.swath_width:.4g} m.",
        )
