"""Floors for the fault campaign, each with docks: four random rooms, or a map that is given."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from PIL import Image
from scipy import ndimage

from epc_coverage.scenario.model import Scenario
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site

WIDTH, HEIGHT, CELL = 8, 5, 0.05
MARGIN = 0.1
Box = tuple[float, float, float, float]
Random = np.random.Generator


class Floor(NamedTuple):
    """A map, the poses of docks on it, and boxes that shut its narrow places."""

    site: Site
    docks: list[list[float]]
    doors: list[Box]

    def random_place(self, random: Random) -> tuple[float, float]:
        cell = random.choice(np.flatnonzero(self.site.floor), 1)
        x, y = self.site.grid.centres_of(cell)[0].round(3).tolist()
        return x, y


def four_rooms(folder: Path, random: Random, docks: int) -> Floor:
    """With three or four doors, and a row of docks in the first room."""
    x, y = (round(float(random.uniform(0.42, 0.58) * size), 1) for size in (WIDTH, HEIGHT))
    spans, doors = [(0, y), (y, HEIGHT), (0, x), (x, WIDTH)], []
    for wall in random.permutation(4)[: random.integers(3, 5)].tolist():
        width = float(random.uniform(0.7, 1.0))
        low = float(random.uniform(spans[wall][0] + 0.3, spans[wall][1] - 0.3 - width))
        doors.append((x, low, x + 0.1, low + width) if wall < 2 else (low, y, low + width, y + 0.1))
    grey = np.full((round(HEIGHT / CELL), round(WIDTH / CELL)), 254, np.uint8)
    for boxes, value in (([(x, 0, x + 0.1, HEIGHT), (0, y, WIDTH, y + 0.1)], 0), (doors, 254)):
        for left, bottom, right, top in np.round(np.array(boxes) / CELL).astype(int):
            grey[bottom:top, left:right] = value
    Image.fromarray(grey[::-1]).save(folder / "rooms.png")
    settings = {"image": "rooms.png", "resolution": CELL, "origin": [0, 0, 0], "negate": 0}
    thresholds = {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "rooms.yaml").write_text(yaml.safe_dump(settings | thresholds))
    row = [[0.5 + 0.6 * n, 0.25, -math.pi / 2] for n in range(docks)]
    return Floor(_bare_site(folder / "rooms.yaml"), row, doors)


def given_map(path: Path, random: Random, docks: int) -> Floor:
    """Its docks face walls, each with open floor behind it."""
    site = _bare_site(path)
    grid, room = site.grid, site.wall_distance
    uphill = np.stack(np.gradient(ndimage.gaussian_filter(room, 2))[::-1], axis=-1)
    by_wall = np.argwhere(site.floor & (room < site.scenario.clearance + grid.cell))
    poses: list[list[float]] = []
    for row, col in random.permutation(by_wall):
        spot, (dx, dy) = grid.centres(row[None], col[None])[0], uphill[row, col]
        yaw = math.atan2(-dy, -dx)
        behind = grid.cell_at(*(spot - 0.9 * np.array([math.cos(yaw), math.sin(yaw)])))
        is_apart = all(math.dist(spot, other[:2]) > 2 for other in poses)
        if is_apart and len(poses) < docks and grid.holds(*behind) and room[behind] > 0.9:
            poses.append([*spot.round(3).tolist(), round(yaw, 3)])
    is_ridge = site.floor & (room < 0.5) & (ndimage.maximum_filter(room, 3) == room)
    narrows = grid.centres(*np.nonzero(is_ridge)).tolist()
    return Floor(site, poses, [(x - 0.3, y - 0.3, x + 0.3, y + 0.3) for x, y in narrows])


def _bare_site(path: Path) -> Site:
    return build_site(Scenario(source=path, map=path, margin=MARGIN))
