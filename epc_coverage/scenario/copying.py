"""Writes a scenario with every default spelt out, beside copies of the files it names."""

from __future__ import annotations

import contextlib
import math
import shutil
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from epc_coverage.errors import InputError
from epc_coverage.scenario.map_file import map_yaml, read_map
from epc_coverage.scenario.model import FORMAT_VERSION, Scenario, Shading
from epc_coverage.scenario.yaml_file import read_yaml, yaml_text


def copy_scenario(scenario: Scenario, folder: Path) -> Path:
    """Fill a new folder so that it stands alone, and return the scenario file in it."""
    folder.mkdir()
    document: dict[str, Any] = {"version": FORMAT_VERSION} | _plain(scenario)
    del document["source"]
    resolution = document.pop("resolution", None)
    if scenario.decay is not None:
        del document["half_life"]
    for key, value in document.items():
        if key == "regions":
            document[key] = _copy_image(value, folder / key)
        elif isinstance(value, Path):
            document[key] = _copy_map(value, folder / f"{key}.yaml", resolution)
        elif isinstance(value, dict) and "image" in value:
            value["image"] = _copy_image(value["image"], folder / key)
    copy = _write(yaml_text(document), folder / "scenario.yaml")
    try:
        read_yaml(copy)
    except InputError:
        problem = "is past the limits on a YAML file once its defaults and aliases are spelt out"
        raise InputError(scenario.source, "", problem, "Use fewer corners or events.") from None
    return copy


def copied_names(folder: Path) -> set[str]:
    """Of the files that `copy_scenario` has put in a folder, as far as they can still be read."""
    names = set()
    for name in ("scenario.yaml", "map.yaml", "keepout_mask.yaml"):
        names.add(name)
        with contextlib.suppress(InputError):
            for key, value in read_yaml(folder / name).items():
                if isinstance(value, dict) or key in ("image", "regions"):
                    names.add(str(value.get("image") if isinstance(value, dict) else value))
    return names


def files_read(scenario: Scenario) -> list[Path]:
    maps = [path for path in (scenario.map, scenario.keepout_mask) if path]
    images = [read_map(path, resolution=scenario.resolution).image for path in maps]
    shadings = [value.image for value in vars(scenario).values() if isinstance(value, Shading)]
    return [scenario.source, *maps, *images, *shadings, *filter(None, [scenario.regions])]


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        entries = {field.name: getattr(value, field.name) for field in fields(value)}
        return {k: _plain(v) for k, v in entries.items() if v not in (None, math.inf, ())}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value


def _copy_map(path: Path, copy: Path, resolution: float | None) -> str:
    occupancy = read_map(path, resolution=resolution)
    return _write(map_yaml(occupancy.settings, _copy_image(occupancy.image, copy)), copy).name


def _copy_image(image: Path, stem: Path) -> str:
    suffix = image.suffix if image.suffix.lower() != ".yaml" else ""
    return Path(shutil.copyfile(image, stem.with_suffix(suffix))).name


def _write(text: str, path: Path) -> Path:
    path.write_text(text, encoding="utf-8")
    return path
