"""A floor on which furniture has been moved and added since its map was made."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import yaml
from PIL import Image
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS
from epc_coverage.world.site import Site

# What stands free on the floor and is smaller than this, in m², is furniture.
_LARGEST = 4.0
# A map that shows little furniture is taken to have a piece on each so many m².
_FLOOR_PER_PIECE = 3.0


def refurnished(folder: Path, site: Site, share: float, seed: int) -> Path:
    """Moves that share of the furniture by up to a metre, and adds as many boxes of up to 0.8 m.

    The site must hold every robot's start, which stays free.
    """
    random, grid, free = np.random.default_rng(seed), site.grid, site.mapped_free.copy()
    things, _ = ndimage.label(~free, EIGHT_NEIGHBOURS)
    beside_floor = np.unique(things[ndimage.maximum_filter(site.coverable, 9)])
    sizes = np.bincount(things.ravel()) * grid.cell**2
    pieces = [thing for thing in beside_floor if thing and sizes[thing] < _LARGEST]
    solid = np.zeros_like(free)
    for thing in random.permutation(pieces)[: round(share * len(pieces))]:
        free |= things == thing
        shift = (random.uniform(-1, 1, 2) / grid.cell).astype(int)
        solid |= np.roll(things == thing, shift, (0, 1))
    count = max(len(pieces), grid.area(site.coverable) / _FLOOR_PER_PIECE)
    for x, y in grid.centres_of(random.choice(site.cells, round(share * count))):
        solid[grid.window_around(x, y, random.uniform(0.1, 0.4))] = True
    for robot in site.scenario.robots:
        solid[grid.window_around(*robot.start_pose[:2], robot.radius + 0.2)] = False
    Image.fromarray(np.where(free & ~solid, 254, 0).astype(np.uint8)[::-1]).save(folder / "now.png")
    settings = {"image": "now.png", "resolution": grid.cell, "origin": [*grid.origin, 0]}
    thresholds = {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "now.yaml").write_text(yaml.safe_dump(settings | thresholds))
    return folder / "now.yaml"
