"""Nav2 maps and filter masks, read by the map server's rules."""

from __future__ import annotations

import difflib
import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from epc_coverage.arrays import Ints, Mask
from epc_coverage.geometry.grid import SLACK, Grid
from epc_coverage.scenario import values
from epc_coverage.scenario.image_file import read_grey
from epc_coverage.scenario.map_greys import UNKNOWN_GREY, near_unknown_warnings, unexplored_cells
from epc_coverage.scenario.paths import find_file
from epc_coverage.scenario.yaml_file import read_yaml, yaml_text

# As printf, C++ streams and YAML spell it.
_NAN = re.compile(r"[-+]?\.?nan(\(\w*\))?", re.IGNORECASE)
RESOLUTION = values.between(0.001, 10, "metres per pixel")
_DEFAULTS: dict[str, Any] = {"negate": False, "mode": "trinary"}
# A bare floor plan is read as if the map saver had written it.
_PLAN_SETTINGS = {"origin": (0.0, 0.0, 0.0), "free_thresh": 0.196, "occupied_thresh": 0.65}
_SCHEMA = values.mapping(
    {
        "image": values.text,
        "resolution": RESOLUTION,
        "origin": values.list_of(values.coordinate, "[x, y, yaw]", 3, 3),
        "negate": values.boolean,
        "free_thresh": values.fraction,
        "occupied_thresh": values.fraction,
        "mode": values.one_of("trinary", "scale", "raw"),
    },
    required=("image", "resolution", "origin", "free_thresh", "occupied_thresh"),
    ignore_unknown=True,
)


@dataclass(frozen=True)
class OccupancyMap:
    """A map's free and occupied cells."""

    grid: Grid
    free: Mask
    occupied: Mask
    image: Path
    settings: dict[str, Any]
    warnings: tuple[str, ...]
    grey: Ints

    @property
    def unexplored(self) -> Mask:
        unknown = ~(self.free | self.occupied)
        if self.settings["mode"] == "raw":
            # Its values are percentages of occupancy, and any other stands for unknown.
            return unknown & (self.grey > 100)
        return unexplored_cells(self.grey, unknown, self.settings["negate"])


def read_map(
    path: Path, grey_is_free: bool = False, resolution: float | None = None
) -> OccupancyMap:
    """A map YAML or, with a `resolution`, a bare floor plan."""
    settings, warnings = read_settings(path, resolution)
    image = _find_image(path, settings["image"], warnings)
    grey, opaque = read_grey(image, path, "image")
    x, y, yaw = settings["origin"]
    grid = Grid((grey.shape[0], grey.shape[1]), settings["resolution"], (x, y))
    if yaw:
        warnings.append(
            f"{path.name}: the origin's yaw of {yaw:g} is ignored, as AMCL ignores it; "
            "RViz will draw the map turned."
        )
    if settings["mode"] == "raw":
        return OccupancyMap(grid, grey == 0, grey == 100, image, settings, tuple(warnings), grey)

    brightness = np.arange(256) / 255
    occupancy = brightness if settings["negate"] else 1 - brightness
    is_free = occupancy <= settings["free_thresh"] + SLACK
    is_occupied = (occupancy >= settings["occupied_thresh"] - SLACK) & ~is_free
    if is_free[UNKNOWN_GREY] and not (grey_is_free or settings["negate"]):
        is_free[UNKNOWN_GREY] = False
        if area := grid.area(opaque & (grey == UNKNOWN_GREY)):
            warnings.append(
                f"{path.name}: {area:.2f} m² of grey {UNKNOWN_GREY} is read as unknown, though "
                "free_thresh would load it as free. If it is floor, set 'grey_is_free: true' "
                "in a scenario."
            )
    free, occupied = opaque & is_free[grey], opaque & is_occupied[grey]
    if not grey_is_free:
        warnings += near_unknown_warnings(path.name, grid, grey, free, settings["negate"])
    return OccupancyMap(grid, free, occupied, image, settings, tuple(warnings), grey)


def read_settings(path: Path, resolution: float | None = None) -> tuple[dict[str, Any], list[str]]:
    """With warnings of what the map server would let pass too, but is likely a slip."""
    if resolution is not None:
        return _DEFAULTS | {"image": path.name, "resolution": resolution, **_PLAN_SETTINGS}, []
    document, warnings = read_yaml(path), []
    match document.get("origin"):
        # A map saver writes this when the map came with a quaternion of zeros.
        case [x, y, str(yaw)] if _NAN.fullmatch(yaw):
            document = document | {"origin": [x, y, 0.0]}
            warnings.append(
                f"{path.name}: the origin's yaw of {yaw} is read as 0. Write 0 there, since a map "
                "server may refuse it."
            )
    settings = _DEFAULTS | values.validate(_SCHEMA, document, path)
    unknown = {key.lower(): key for key in document if key not in settings}
    warnings += [
        f"{path.name}: the key {unknown[near]!r} is ignored. Did you mean '{key}'?"
        for key in _DEFAULTS
        if key not in document
        for near in difflib.get_close_matches(key, unknown, n=1, cutoff=0.75)
    ]
    if settings["mode"] != "raw" and settings["free_thresh"] > settings["occupied_thresh"]:
        warnings.append(f"{path.name}: free_thresh is above occupied_thresh. Are they swapped?")
    return settings, warnings


def map_yaml(settings: dict[str, Any], image: str) -> str:
    """The text of a map YAML that the map server takes too."""
    spelt = {"image": image, "origin": list(settings["origin"]), "negate": int(settings["negate"])}
    return yaml_text({"image": image} | settings | spelt)


def _find_image(path: Path, named: str, warnings: list[str]) -> Path:
    """Saved maps often name their image by a path on the computer that made them."""
    if image := find_file(path.parent, named):
        return image
    if beside := find_file(path.parent, PureWindowsPath(named).name):
        warnings.append(f"{path.name}: {named} does not exist; using {beside.name} beside it.")
    return beside or path.parent / named
