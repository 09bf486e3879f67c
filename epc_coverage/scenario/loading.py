"""Reads and validates a scenario file, or wraps a bare map or image in the default scenario."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from epc_coverage.errors import InputError
from epc_coverage.scenario import paths, values
from epc_coverage.scenario.consistency import check_consistency
from epc_coverage.scenario.image_file import is_image
from epc_coverage.scenario.keys import Key, keys_of, section
from epc_coverage.scenario.model import FIXED_LAW, FORMAT_VERSION, Scenario
from epc_coverage.scenario.yaml_file import read_yaml


@values.with_schema(const=FORMAT_VERSION)
def _version(value: Any) -> int:
    if values.number(value) != FORMAT_VERSION:
        raise values.BadValueError(
            f"{value} is not a version that this release reads",
            f"Write 'version: {FORMAT_VERSION}', or upgrade epc_coverage.",
        )
    return FORMAT_VERSION


SCENARIO_FILE = section(
    {"version": Key(_version, "The version of this file's format."), **keys_of(Scenario)}
)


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
    return scenario_of(document, path)


def scenario_of(document: dict[str, Any], path: Path) -> Scenario:
    """As if the file at `path` held this."""
    if is_map(document):
        return Scenario(source=path, map=path)
    # A newer format may have keys we do not know; its version is then the real cause.
    values.validate(values.mapping({"version": _version}, ignore_unknown=True), document, path)
    with paths.relative_to(path.parent):
        given = values.validate(SCENARIO_FILE, document, path)
    del given["version"]
    if "regions" in given:
        given.setdefault("law", FIXED_LAW)
    if given.get("docks") and "robots" in given:
        given["robots"] = tuple(
            replace(robot, shared_docks=given["docks"])
            if "battery" in entry and not robot.dock
            else robot
            for robot, entry in zip(given["robots"], document["robots"], strict=True)
        )
    scenario = Scenario(source=path, **given)
    check_consistency(scenario)
    return scenario


def is_map(document: dict[str, Any]) -> bool:
    return "map" not in document and bool({"image", "resolution"} & document.keys())
