"""One revision of a site: a scenario whose zones and demands may differ from the last one's."""

from __future__ import annotations

import functools
import hashlib
import math
from dataclasses import fields
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.packet import digest_of
from epc_coverage.scenario.map_file import read_map
from epc_coverage.scenario.model import Scenario, Shading
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site
from epc_coverage.world.starts import MAX_OFF_FLOOR

RELOADABLE = ("zones", "keepout_mask", "target", "half_life", "decay", "importance", "every")
# The nodes that share a process share their site too.
_SITES: WeakValueDictionary[str, Site] = WeakValueDictionary()


class Revision:
    """A scenario, and what the files that it names held when it was read."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        keys = (field.name for field in fields(scenario) if field.name != "source")
        self._contents = {key: _content(scenario, key) for key in keys}
        self.zones = digest_of([self._contents[key] for key in RELOADABLE])
        self.map = map_digest(scenario)

    @property
    def label(self) -> str:
        """By which people and `epc reload` tell whether two computers have the same zones."""
        return f"zones {self.zones:x}"

    @functools.cached_property
    def site(self) -> Site:
        key = repr((self.scenario.source, self._contents))
        site = _SITES[key] = _SITES.get(key) or build_site(self.scenario)
        return site

    def require_same_but_for_zones(self, running: Revision) -> None:
        for key, content in self._contents.items():
            if key not in RELOADABLE and content != running._contents[key]:
                cure = "Undo that edit, or launch anew on every computer."
                problem = "cannot change while the fleet runs"
                raise InputError(self.scenario.source, key, problem, cure)


def _content(scenario: Scenario, key: str) -> Any:
    value = getattr(scenario, key)
    if isinstance(value, Shading):
        return hashlib.sha256(value.image.read_bytes()).hexdigest(), value.black, value.white
    if key == "regions" and value:
        return hashlib.sha256(value.read_bytes()).hexdigest()
    if isinstance(value, Path):
        occupancy = read_map(value, scenario.grey_is_free)
        cells = np.packbits([occupancy.free, occupancy.occupied]).tobytes()
        return occupancy.grid, hashlib.sha256(cells).hexdigest()
    return value


def map_digest(scenario: Scenario) -> str:
    """Of the map alone: editing zones or the fleet moves no robot and cleans no floor."""
    occupancy = read_map(scenario.map)
    content = repr(occupancy.grid).encode() + np.packbits(occupancy.occupied).tobytes()
    return hashlib.sha256(content).hexdigest()[:16]


def cut_off_warning(site: Site, pose: Pose | None) -> list[str]:
    """For a robot that a revision has left on floor that is no longer joined to the rest."""
    if pose is None:
        return []
    cell, grid = site.grid.cell_at(pose.x, pose.y), site.grid
    off_floor = math.dist(cell, site.nearest_floor_cell(pose.x, pose.y)) * grid.cell
    if grid.holds(*cell) and site.free[cell] and off_floor > MAX_OFF_FLOOR:
        return ["The keep-outs cut this robot off from the floor. Fetch it, or leave it a way."]
    return []
