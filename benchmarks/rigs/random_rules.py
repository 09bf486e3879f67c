"""Hours, orders, robots of other sizes and shared docks, drawn for the fault campaign."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import Image

from epc_coverage.scenario.map_file import read_map
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site

from .random_floors import Floor, Random

FEATURES = "site hours", "zone hours", "orders", "sizes", "shared docks"
_CHANCE = 0.35
# Every closure is over by then.
_OVER_S = 200
# A small robot must be slower, to brake between its cliff sensors and its centre.
_SIZES = (
    {"radius": 0.12, "coverage_radius": 0.14, "speed": 0.25},
    {"radius": 0.24, "coverage_radius": 0.3},
)


def draw_features(random: Random) -> list[str]:
    return [feature for feature in FEATURES if random.random() < _CHANCE]


def with_features(
    keys: dict[str, Any], features: list[str], floor: Floor, random: Random
) -> dict[str, Any]:
    """The keys of a scenario, with those of the features added."""
    robots, events, zones = [dict(robot) for robot in keys["robots"]], list(keys["events"]), []
    keys = keys | {"robots": robots, "events": events, "zones": zones, "timezone": "UTC"}
    if "site hours" in features:
        keys["hours"] = [f"00:0{random.integers(2, 4)}-00:01"]
    if "zone hours" in features:
        zones.append(_zone("ward", floor, random) | {"hours": ["00:03-00:02"]})
    if "orders" in features:
        zones.append(_zone("theatre", floor, random) | {"speed": 0.25})
        closes, opens, cleans = np.sort(random.integers(_OVER_S, size=3)).tolist()
        events += [{"time": closes, "close": "theatre"}, {"time": opens + 1, "open": "theatre"}]
        events.append({"time": int(random.choice([closes, cleans])), "clean": "theatre"})
    if "sizes" in features:
        # One that is carried might be set down where it cannot get out.
        carried = {event.get("carry") for event in events}
        for robot, size in zip(
            [r for r in robots if r["name"] not in carried], _SIZES, strict=False
        ):
            robot |= size
    if "shared docks" in features:
        poses = [robot.pop("dock") for robot in robots][: max(len(robots) - 2, 2)]
        keys["docks"] = [{"name": f"dock {n}", "pose": pose} for n, pose in enumerate(poses)]
    return keys


def saved_anew(site: Site, folder: Path, random: Random) -> Site:
    """On the same walls in a larger image, as when a map has been made again."""
    old, (left, bottom) = read_map(site.scenario.map), random.integers(1, 30, 2).tolist()
    grey = np.select([old.free, old.occupied], [254, 0], 205).astype(np.uint8)
    grey = np.pad(grey, ((bottom, 7), (left, 3)), constant_values=205)
    Image.fromarray(grey[::-1]).save(folder / "anew.png")
    (x, y), cell = old.grid.origin, old.grid.cell
    settings = {"image": "anew.png", "resolution": cell, "negate": 0, "free_thresh": 0.196}
    settings |= {"origin": [x - left * cell, y - bottom * cell, 0], "occupied_thresh": 0.65}
    (folder / "anew.yaml").write_text(yaml.safe_dump(settings))
    return build_site(replace(site.scenario, map=folder / "anew.yaml"))


def _zone(name: str, floor: Floor, random: Random) -> dict[str, Any]:
    (x, y), half = floor.random_place(random), float(random.uniform(0.6, 1.5))
    return {"name": name, "rect": [x - half, y - half, x + half, y + half]}
