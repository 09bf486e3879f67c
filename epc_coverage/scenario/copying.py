"""Writes a scenario with every default spelt out, beside copies of the files it names."""

from __future__ import annotations

import contextlib
import math
import shutil
from collections.abc import Callable
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from epc_coverage.errors import InputError
from epc_coverage.scenario import paths
from epc_coverage.scenario.conditions import PRESETS, Conditions
from epc_coverage.scenario.keys import Key, keys_of
from epc_coverage.scenario.map_file import map_yaml, read_map
from epc_coverage.scenario.model import FORMAT_VERSION, Scenario
from epc_coverage.scenario.yaml_file import read_yaml, yaml_text

# Takes a file, the key that names it, and a stem for its copy. Gives what to write for the key.
_OnFile = Callable[[Path, Key, str], str]


def copy_scenario(scenario: Scenario, folder: Path) -> Path:
    """Fill a new folder so that it stands alone, and return the scenario file in it."""

    def copy_file(path: Path, key: Key, stem: str) -> str:
        if key.type is paths.map_yaml:
            return _copy_map(path, folder / f"{stem}.yaml", scenario.resolution)
        return _copy_image(path, folder / stem)

    folder.mkdir()
    document: dict[str, Any] = {"version": FORMAT_VERSION} | _spelt_out(scenario, copy_file)
    for robot, entry in zip(scenario.robots, document["robots"], strict=True):
        # To give it would be to have the robot use the shared docks.
        if scenario.docks and not robot.docks:
            del entry["battery"]
    copy = _write(yaml_text(document), folder / "scenario.yaml")
    try:
        read_yaml(copy)
    except InputError:
        problem = "is past the limits on a YAML file once its defaults and aliases are spelt out"
        raise InputError(scenario.source, "", problem, "Use fewer corners or events.") from None
    return copy


def copied_names(folder: Path) -> set[str]:
    """Of the files that `copy_scenario` has put in a folder, as far as they can still be read."""
    keys = keys_of(Scenario)
    maps = [f"{name}.yaml" for name, key in keys.items() if key.type is paths.map_yaml]
    # The copy of `true_map`.
    maps.append("conditions.yaml")
    images = {"image", *(name for name, key in keys.items() if key.type is paths.image)}
    names = {"scenario.yaml", *maps}
    for name in ("scenario.yaml", *maps):
        with contextlib.suppress(InputError):
            for key, value in read_yaml(folder / name).items():
                if isinstance(value, dict) or key in images:
                    names.add(str(value.get("image") if isinstance(value, dict) else value))
    return names


def files_read(scenario: Scenario) -> list[Path]:
    files = [scenario.source]

    def note_file(path: Path, key: Key, stem: str) -> str:
        files.append(path)
        if key.type is paths.map_yaml:
            files.append(read_map(path, resolution=scenario.resolution).image)
        return path.name

    _spelt_out(scenario, note_file)
    return files


def _spelt_out(record: Any, on_file: _OnFile, stem: str = "") -> dict[str, Any]:
    """Its keys, but for those whose value can be written only by leaving them out."""

    def plain(value: Any, key: Key, stem: str) -> Any:
        if isinstance(value, Path):
            return on_file(value, key, stem)
        if isinstance(value, Conditions) and value.name in PRESETS:
            return value.name
        if isinstance(value, tuple):
            return [plain(item, key, f"{stem}_{n}") for n, item in enumerate(value)]
        return _spelt_out(value, on_file, stem) if is_dataclass(value) else value

    keys = keys_of(record.__class__)
    given = [
        name
        for name, key in keys.items()
        if getattr(record, name) not in (None, math.inf, () if key.default == () else None)
    ]
    replaced = {keys[name].instead_of for name in given}
    return {
        name: plain(getattr(record, name), keys[name], stem or name)
        for name in given
        if name not in replaced
    }


def _copy_map(path: Path, copy: Path, resolution: float | None) -> str:
    occupancy = read_map(path, resolution=resolution)
    return _write(map_yaml(occupancy.settings, _copy_image(occupancy.image, copy)), copy).name


def _copy_image(image: Path, stem: Path) -> str:
    suffix = image.suffix if image.suffix.lower() != ".yaml" else ""
    return Path(shutil.copyfile(image, stem.with_suffix(suffix))).name


def _write(text: str, path: Path) -> Path:
    path.write_text(text, encoding="utf-8")
    return path
