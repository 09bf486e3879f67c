"""The site as it is for one robot: without what is too narrow, barred or closed to it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Mask
from epc_coverage.geometry.grid import SLACK
from epc_coverage.scenario.robot_spec import Dock, RobotSpec
from epc_coverage.world.cell_classes import anchor_coverable, wall_distances
from epc_coverage.world.floors import Floor, Kind
from epc_coverage.world.region import Region
from epc_coverage.world.starts import entry_cell, fault_of_place
from epc_coverage.world.zone_cells import shut_cells

if TYPE_CHECKING:
    from epc_coverage.world.site import Site


def kind_of(site: Site, robot: int) -> int:
    """The robot's place in `site.floors`; 0 if all are alike."""
    return next((kind for kind, floor in enumerate(site.floors) if robot in floor.robots), 0)


def robots_of(site: Site, kind: int) -> tuple[int, ...]:
    return site.floors[kind].robots if site.floors else tuple(range(len(site.scenario.robots)))


def own_site(site: Site, robot: int) -> Site:
    """What is shut to the robot is a keep-out in it, and its cells are those that it can serve."""
    return site_of_kind(site, kind_of(site, robot))


def site_of_kind(site: Site, kind: int) -> Site:
    if site.closed:
        return site.derived(_with_closed_zones, kind)
    return site.derived(_of_kind, kind) if site.floors else site


def servable(site: Site) -> Mask:
    """Per kind of robot and coverable cell, whether that kind can serve the cell now."""
    return site.derived(_servable)


def usable_docks(site: Site, robot: int) -> list[Dock]:
    """Those that the robot fits onto, and that no closed zone takes."""
    spec, own = site.scenario.robots[robot], own_site(site, robot)
    if spec.dock and not site.closed:
        return list(spec.docks)
    return [dock for dock in spec.docks if _entry_of(own, spec, dock)]


def home_floor(site: Site, robot: int) -> Mask:
    """Where the robot may stay: not on floor that closed zones cut off from its docks."""
    own, spec = own_site(site, robot), site.scenario.robots[robot]
    if not site.closed or own.pieces.max() == 1:
        return own.floor
    return np.isin(own.pieces, _home_pieces(own, own_site(site.opened, robot), spec))


def own_region(site: Site, robot: int, region: Region) -> Region:
    """The part of its own floor from which a robot serves its region."""
    if not (site.floors or site.closed):
        return region
    own, cells = own_site(site, robot), region.on_map(site.grid.shape)
    if site.floors:
        served, cells = own.anchors[cells.ravel()[own.cells]], np.zeros_like(cells)
        cells.ravel()[served] = True
    return Region.of(cells & own.floor)


def _of_kind(site: Site, kind: int) -> Site:
    return _on(site, site.floors[kind])


def _with_closed_zones(site: Site, kind: int) -> Site:
    opened, grid = site_of_kind(site.opened, kind), site.grid
    robots = [site.scenario.robots[number] for number in robots_of(site, kind)]
    free = opened.free & ~shut_cells(site.scenario.zones, site.closed, grid)
    wall_distance, clearance = wall_distances(free, grid.cell), opened.clearance
    pieces, _ = ndimage.label(opened.floor & (wall_distance >= clearance - SLACK), EIGHT_NEIGHBOURS)
    if not pieces.any():
        # There is nowhere to go out to, and nothing to do.
        nothing = np.zeros(opened.cells.size)
        return replace(opened, demand=replace(opened.demand, importance=nothing, workload=nothing))
    parts = replace(opened, free=free, pieces=pieces)
    kept = [piece for robot in robots for piece in _home_pieces(parts, opened, robot)]
    pieces, _ = ndimage.label(np.isin(pieces, kept), EIGHT_NEIGHBOURS)
    reach = robots[0].coverage_radius
    cells, anchors = anchor_coverable(free, pieces > 0, grid.cell, reach, clearance)
    known = opened.coverable.ravel()[cells]
    classes = free, wall_distance, pieces, cells[known], anchors[known]
    return _on(opened, Floor(Kind(clearance, reach), robots_of(site, kind), *classes))


def _on(site: Site, floor: Floor) -> Site:
    return replace(
        site,
        clearance=floor.kind.clearance,
        free=floor.free,
        wall_distance=floor.wall_distance.astype(np.float32),
        pieces=floor.pieces,
        cells=floor.cells,
        anchors=floor.anchors,
        demand=site.demand.of(site.cell_index.ravel()[floor.cells]),
        floors=(),
        is_one_kinds=bool(site.floors) or site.is_one_kinds,
    )


def _home_pieces(parts: Site, opened: Site, robot: RobotSpec) -> list[int]:
    """For each piece of the open floor, its parts that have a dock of the robot, or the largest."""
    entries = [entry for dock in robot.docks if (entry := _entry_of(parts, robot, dock))]
    homes = [int(parts.pieces[entry]) for entry in entries]
    for piece in set(range(1, opened.pieces.max() + 1)) - {opened.pieces[e] for e in entries}:
        sizes = np.bincount(parts.pieces[opened.pieces == piece], minlength=2)[1:]
        homes += [int(sizes.argmax()) + 1] if sizes.any() else []
    return homes


def _entry_of(site: Site, robot: RobotSpec, dock: Dock) -> tuple[int, int] | None:
    x, y = dock.pose[:2]
    if fault_of_place(robot, (), site.grid, site.free, x, y):
        return None
    return entry_cell(site.grid, site.free, site.floor, x, y)


def _servable(site: Site) -> Mask:
    owns = (site_of_kind(site, kind) for kind in range(len(site.floors) or 1))
    return np.array(
        [(own.coverable & own.demand.importance.any()).ravel()[site.cells] for own in owns]
    )


def with_open_demand(site: Site) -> Site:
    """With no work in the cells that are closed, or that nobody can get to for closed zones."""
    if not site.closed:
        return site
    is_open, demand = servable(site).any(axis=0), site.demand
    importance, workload = demand.importance * is_open, demand.workload * is_open
    return replace(site, demand=replace(demand, importance=importance, workload=workload))
