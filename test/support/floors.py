"""Small floors and scenarios for tests."""

import dataclasses
from pathlib import Path

import numpy as np
import yaml
from PIL import Image

from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site

ROOT = Path(__file__).parents[2]
PAPER_MAPS = ("open_rooms", "rooms", "spiral", "maze")


def floor_plan(width, height, *, free=None, walls=(), cell=0.05):
    """A free mask, row 0 at the bottom, from (left, bottom, right, top) boxes in metres."""
    mask = np.full((round(height / cell), round(width / cell)), free is None)
    for boxes, value in ((free or (), True), (walls, False)):
        for box in boxes:
            left, bottom, right, top = (round(edge / cell) for edge in box)
            mask[bottom:top, left:right] = value
    return mask


def write_map(folder, free, *, name="map", cell=0.05, origin=(0.0, 0.0, 0.0)):
    Image.fromarray(np.where(free, 254, 0).astype(np.uint8)[::-1]).save(folder / f"{name}.pgm")
    settings = {
        "image": f"{name}.pgm",
        "resolution": cell,
        "origin": list(origin),
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(settings))
    return folder / f"{name}.yaml"


def write_scenario(folder, free, *, cell=0.05, **keys):
    """`free` is a mask, or the path of a map."""
    map_file = free if isinstance(free, Path) else write_map(folder, free, cell=cell)
    document = {"version": 1, "map": str(map_file), **keys}
    (folder / "scenario.yaml").write_text(yaml.safe_dump(document))
    return folder / "scenario.yaml"


def make_site(folder, free, *, seed=0, **keys):
    return build_site(read_scenario(write_scenario(folder, free, **keys))).with_starts(seed)


def fleet_at(*starts, **keys):
    return [{"name": f"tb{n}", "start": list(start), **keys} for n, start in enumerate(starts, 1)]


def paper_site(name, **changes):
    scenario = read_scenario(ROOT / "config" / f"paper_{name}.yaml")
    return build_site(dataclasses.replace(scenario, **changes))


def write_grey_map(folder, grey, *, file="map.png", cell=0.05, **keys):
    """`grey` has row 0 at the bottom. The keys replace the map saver's."""
    Image.fromarray(np.asarray(grey, np.uint8)[::-1]).save(folder / file)
    settings = {"image": file, "resolution": cell, "origin": [0, 0, 0], "negate": 0}
    settings |= {"occupied_thresh": 0.65, "free_thresh": 0.196} | keys
    (folder / "map.yaml").write_text(yaml.safe_dump(settings))
    return folder / "map.yaml"
