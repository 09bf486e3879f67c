"""One revision of a site: a scenario that may differ from the last one in all but the fleet."""

from __future__ import annotations

import functools
import hashlib
import math
from dataclasses import fields, replace
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Ints, Mask
from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.pose import Pose
from epc_coverage.geometry.resampling import resampled
from epc_coverage.packet import digest_of
from epc_coverage.scenario.map_file import OccupancyMap, read_map
from epc_coverage.scenario.model import Scenario, Shading
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site
from epc_coverage.world.starts import MAX_OFF_FLOOR

_DEMANDS = ("zones", "keepout_mask", "target", "half_life", "decay", "importance", "every")
# Of `robots`, only each one's `start` and `dock` may change.
RELOADABLE = (*_DEMANDS, "name", "timezone", "hours", "docks", "map", "grey_is_free", "trim")
# A map in the same frame has at least this share of its walls this near to those of the other.
_SHARED_WALLS, _SAME_WALL = 0.5, 0.12
_MOST_NAMED = 5
# Ends the answer of a node that does not take an edit.
REFUSAL = "The old zones stay."
# The nodes that share a process share their site too.
_SITES: WeakValueDictionary[str, Site] = WeakValueDictionary()


class Revision:
    """A scenario, and what the files that it names held when it was read."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        keys = (field.name for field in fields(scenario) if field.name != "source")
        self._contents = {key: _content(scenario, key) for key in keys}
        places = [(robot.start, robot.dock) for robot in scenario.robots]
        # Without `trim`, the digest is what it was before that key, and stored ones still match.
        contents = [self._contents[key] for key in RELOADABLE if key != "trim"]
        self.zones = digest_of([*contents, places, *_trimming(scenario)])
        self.map = map_digest(scenario)

    @property
    def label(self) -> str:
        """By which people and `epc reload` tell whether two computers have the same zones."""
        return f"zones {self.zones:x}"

    @functools.cached_property
    def site(self) -> Site:
        key = repr((self.scenario.source, self._contents, self.zones))
        site = _SITES.get(key) or build_site(self.scenario)
        # The other's files may be edited, or deleted.
        site = (
            site
            if site.scenario.map == self.scenario.map
            else replace(site, scenario=replace(self.scenario, robots=site.scenario.robots))
        )
        _SITES[key] = site
        return site

    def has_fleet_of(self, other: Revision) -> bool:
        return not self._lasting_changes(other)

    def require_same_fleet(self, running: Revision) -> None:
        """Raises `InputError` for an edit that a running fleet cannot take."""
        for key in self._lasting_changes(running):
            cure = "Undo that edit, or launch anew on every computer."
            raise InputError(self.scenario.source, key, "cannot change while the fleet runs", cure)

    def _lasting_changes(self, other: Revision) -> list[str]:
        contents = self._contents.items()
        return [
            key for key, own in contents if key not in RELOADABLE and own != other._contents[key]
        ]

    def require_same_frame(self, earlier: Revision) -> None:
        """A map may grow or shrink, so it will do if the walls of either lie on the other's."""
        maps = read_map(self.scenario.map), read_map(earlier.scenario.map)
        if (shared := max(_walls_shared(*maps), _walls_shared(*maps[::-1]))) < _SHARED_WALLS:
            raise InputError(
                self.scenario.source,
                "map",
                f"is not in the frame of the one before: only {shared:.0%} of the walls agree",
                "Check its origin and resolution, or launch anew on every computer.",
            )

    def changes_from(self, earlier: Revision) -> list[str]:
        """In words, those that bear on the service. Empty if there are none."""
        old, new = ({zone.name: zone for zone in r.scenario.zones} for r in (earlier, self))
        zones = {
            "added": [name for name in new if name not in old],
            "removed": [name for name in old if name not in new],
            "changed": [name for name in new if name in old and new[name] != old[name]],
        }
        words = [f"{verb} {_named(names)}" for verb, names in zones.items() if names]
        keys = [
            key for key in (*RELOADABLE, "margin") if self._contents[key] != earlier._contents[key]
        ]
        keys = [key for key in keys if not (key == "zones" and words)]
        if [r.dock for r in self.scenario.robots] != [r.dock for r in earlier.scenario.robots]:
            keys = list(dict.fromkeys([*keys, "docks"]))
        return words + [f"changed the site's {', '.join(keys)}"] * bool(keys)


def with_edits(scenario: Scenario, before: Scenario, edited: Scenario) -> Scenario:
    """`scenario` was made from `before`, as by a launch. It gets the same edits."""
    old, new = ({robot.name: robot for robot in each.robots} for each in (before, edited))

    def moved(robot: RobotSpec) -> RobotSpec:
        was, now = old.get(robot.name, robot), new.get(robot.name, robot)
        places = {
            k: getattr(now, k) for k in ("start", "dock") if getattr(now, k) != getattr(was, k)
        }
        return replace(robot, shared_docks=edited.docks if robot.shared_docks else (), **places)

    if edited.names != scenario.names:
        edited = edited.with_fleet_size(len(scenario.robots))
    keys = {key: getattr(edited, key) for key in RELOADABLE}
    return replace(scenario, robots=tuple(map(moved, scenario.robots)), **keys)


def _named(zones: list[str]) -> str:
    named = ", ".join(f"'{name}'" for name in zones[:_MOST_NAMED])
    more = f" and {len(zones) - _MOST_NAMED} more" if zones[_MOST_NAMED:] else ""
    return f"the zone{'s' * (len(zones) > 1)} {named}{more}"


def _walls_shared(one: OccupancyMap, other: OccupancyMap) -> float:
    reach = max(_SAME_WALL, one.grid.cell, other.grid.cell)
    near = ndimage.distance_transform_edt(~_edge_of(other)) * other.grid.cell <= reach + SLACK
    shared = resampled(near, other.grid, one.grid, False)[_edge_of(one)]
    return float(shared.mean()) if shared.size else 0.0


def _edge_of(occupancy: OccupancyMap) -> Mask:
    """The free cells along walls. A drawn plan may have no other wall than its image's edge."""
    edge = occupancy.free & ndimage.binary_dilation(occupancy.occupied)
    return np.asarray(
        edge if edge.any() else occupancy.free & ~ndimage.binary_erosion(occupancy.free)
    )


def _content(scenario: Scenario, key: str) -> Any:
    value = getattr(scenario, key)
    if key == "robots":
        return [
            (replace(r, start=None, dock=None, shared_docks=()), bool(r.dock), bool(r.docks))
            for r in value
        ]
    if isinstance(value, Shading):
        return hashlib.sha256(value.image.read_bytes()).hexdigest(), value.black, value.white
    if key == "regions" and value:
        return hashlib.sha256(value.read_bytes()).hexdigest()
    if isinstance(value, Path):
        occupancy = read_map(value, scenario.grey_is_free)
        cells = np.packbits([occupancy.free, occupancy.occupied]).tobytes()
        return occupancy.grid, hashlib.sha256(cells).hexdigest()
    return value


def _trimming(scenario: Scenario) -> list[str]:
    """What is trimmed also depends on which of the unknown cells are faint walls."""
    if not scenario.trim:
        return []
    unexplored = read_map(scenario.map, scenario.grey_is_free).unexplored
    return [*scenario.trim, hashlib.sha256(np.packbits(unexplored).tobytes()).hexdigest()]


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


def earlier_cells(earlier: Site, site: Site) -> Ints:
    """For each coverable cell, the one of an earlier revision that lay there, or -1."""
    return np.asarray(
        resampled(earlier.cell_index, earlier.grid, site.grid, -1).ravel()[site.cells]
    )
