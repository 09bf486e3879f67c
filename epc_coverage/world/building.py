"""Rasterises a scenario into a `Site`, and says what may not be as its author meant."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Ints, Mask
from epc_coverage.errors import InputError, one_line
from epc_coverage.geometry.grid import SLACK, Grid
from epc_coverage.geometry.polygon import crosses_itself
from epc_coverage.scenario.map_file import read_map
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.cell_classes import anchor_coverable, free_cells, wall_distances
from epc_coverage.world.deadlines import deadline_warnings
from epc_coverage.world.demand import paint_demand
from epc_coverage.world.dock_access import blocked_dock_warnings
from epc_coverage.world.given_regions import read_given_owners, within_reach
from epc_coverage.world.site import Site
from epc_coverage.world.starts import check_carries, check_docks, check_starts, fringe_warnings
from epc_coverage.world.true_floor import true_free
from epc_coverage.world.zone_cells import zone_cells

# A piece of drivable space this large, next to the chosen one, may be the one the user meant.
_RIVAL_PIECE_SHARE = 0.2
# More come from a program, and comparing every pair of edges would be slow.
_MOST_TYPED_CORNERS = 40


def build_site(scenario: Scenario, by_centres: bool = False) -> Site:
    """`by_centres` gives the cells that release 0.1.0 had, for opening what that stored."""
    occupancy = read_map(scenario.map, scenario.grey_is_free, scenario.resolution)
    grid, warnings = occupancy.grid, list(occupancy.warnings)
    if not occupancy.free.any():
        raise InputError(
            scenario.map,
            "",
            "no robot fits, since no cell is free",
            "Make the floor white, not grey or transparent, or check negate and free_thresh.",
        )
    free = free_cells(scenario, occupancy, by_centres)
    fringe = free_cells(scenario, occupancy, by_centres=True) & ~free
    wall_distance = wall_distances(free, grid.cell)
    pieces = _floor_pieces(scenario, grid, free, fringe, wall_distance, warnings)
    scenario = _with_sound_docks(scenario, grid, free, fringe, pieces, warnings)
    warnings += fringe_warnings(scenario, grid, free)
    reach = min(robot.coverage_radius for robot in scenario.robots)
    cells, anchors = anchor_coverable(free, pieces > 0, grid.cell, reach, scenario.clearance)
    demand = paint_demand(scenario, grid, cells, by_centres)
    if not demand.importance.any():
        cure = "Raise it somewhere within the tools' reach, which ends short of the walls."
        raise InputError(scenario.source, "importance", "is 0 on all the floor", cure)
    site = Site(
        scenario,
        grid,
        free,
        occupancy.free,
        wall_distance.astype(np.float32),
        pieces,
        cells,
        anchors,
        demand,
        (),
        by_centres=by_centres,
        occupied=occupancy.occupied,
    )
    check_carries(scenario, grid, true_free(site))
    if grid.cell / 2 >= scenario.clearance:
        warnings.append(
            f"Cells of {grid.cell:g} m are wider than a robot, so floor that is joined only at a "
            "corner may count as reachable although no body fits through. Use a finer map."
        )
    warnings += _mixed_fleet_warnings(site, wall_distance) + _empty_zone_warnings(site)
    warnings += _crossed_zone_warnings(scenario) + deadline_warnings(site)
    warnings += blocked_dock_warnings(site)
    owners = _given_owners(scenario.regions, site, fringe, warnings) if scenario.regions else None
    return replace(site, warnings=tuple(map(one_line, warnings)), given_owners=owners)


def _with_sound_docks(
    scenario: Scenario, grid: Grid, free: Mask, fringe: Mask, pieces: Ints, warnings: list[str]
) -> Scenario:
    """A dock that is cut off only by the fringe of a keep-out is left unused, not refused."""
    try:
        check_docks(scenario, grid, free, fringe, pieces)
        return scenario
    except InputError:
        if not fringe.any():
            raise
    build_site(scenario, by_centres=True)
    robots = list(scenario.robots)
    for position, robot in enumerate(robots):
        alone = replace(robot, start=robot.start or robot.dock)
        try:
            check_docks(replace(scenario, robots=(alone,)), grid, free, fringe, pieces)
        except InputError:
            robots[position] = replace(robot, dock=None)
            warnings.append(
                f"A keep-out cuts {robot.name} off from its dock, so it will not go to charge. A "
                "keep-out takes every cell that it touches; move it or the dock."
            )
    return replace(scenario, robots=tuple(robots))


def _given_owners(path: Path, site: Site, fringe: Mask, warnings: list[str]) -> Ints:
    """Regions that fit the floor but for the fringe of its keep-outs are mended, not refused."""
    try:
        return read_given_owners(path, site, warnings)
    except InputError:
        drawn = build_site(site.scenario, by_centres=True).given_owners if fringe.any() else None
        if drawn is None:
            raise
    warnings.append(
        f"The keep-outs part some floor from the robot that {path.name} gives it to, so the "
        "nearest robot that can reach it takes it. Draw the regions again."
    )
    return within_reach(drawn, site)


def _floor_pieces(
    scenario: Scenario,
    grid: Grid,
    free: Mask,
    fringe: Mask,
    wall_distance: Floats,
    warnings: list[str],
) -> Ints:
    drivable = wall_distance >= scenario.clearance - SLACK
    if not drivable.any():
        raise InputError(
            scenario.source,
            "radius",
            f"no robot fits: radius and margin need {scenario.clearance:g} m from walls, and "
            f"the roomiest spot has {max(wall_distance.max(), 0):.3g} m",
            "Check them, the keep-outs, and the map's resolution, negate and free_thresh.",
        )
    pieces, count = ndimage.label(drivable, EIGHT_NEIGHBOURS)
    chosen = [pieces[entry] for entry in check_starts(scenario, grid, free, fringe, drivable)]
    for piece, robots in Counter(chosen).items():
        if robots > (cells := np.count_nonzero(pieces == piece)):
            problem = f"{robots} robots do not fit on a piece of floor of {cells} cells"
            raise InputError(scenario.source, "robots", problem, f"Start at most {cells} there.")
    if not chosen:
        sizes = np.bincount(pieces[drivable])
        largest, second = np.argsort(-sizes, kind="stable")[:2]
        chosen = [largest]
        if sizes[second] >= _RIVAL_PIECE_SHARE * sizes[largest]:
            rows, cols = np.unravel_index(
                [np.argmax(wall_distance * (pieces == second))], grid.shape
            )
            x, y = grid.centres(rows, cols)[0]
            warnings.append(
                f"The largest piece of floor ({sizes[largest] * grid.cell**2:.1f} m²) is used, "
                f"but another has {sizes[second] * grid.cell**2:.1f} m². The largest may be "
                f"outdoors; to cover the other, give a robot 'start: [{x:.2f}, {y:.2f}]'."
            )
    kept = np.zeros(count + 1, np.int32)
    kept[np.unique(chosen)] = np.arange(len(set(chosen))) + 1
    return np.asarray(kept[pieces])


def _mixed_fleet_warnings(site: Site, wall_distance: Floats) -> list[str]:
    scenario = site.scenario
    sizes = {(robot.radius, robot.coverage_radius) for robot in scenario.robots}
    if len(sizes) == 1:
        return []
    lost = np.zeros(site.grid.shape, bool)
    for radius, reach in sizes:
        clearance = radius + scenario.margin
        pieces, _ = ndimage.label(wall_distance >= clearance - SLACK, EIGHT_NEIGHBOURS)
        floor = np.isin(pieces, np.unique(pieces[site.floor]))
        lost.ravel()[anchor_coverable(site.free, floor, site.grid.cell, reach, clearance)[0]] = True
    lost.ravel()[site.cells] = False
    return [
        "The robots differ in size, so all keep to the floor of the widest body and the reach of "
        f"the narrowest tool. That loses {site.grid.area(lost):.2f} m² that some robot could cover."
    ]


def _crossed_zone_warnings(scenario: Scenario) -> list[str]:
    return [
        f"The edges of zone '{zone.name}' cross, so it may hold only part of what was meant. "
        "List its corners in order round the outline."
        for zone in scenario.zones
        if zone.polygon
        and len(zone.polygon) <= _MOST_TYPED_CORNERS
        and crosses_itself(zone.polygon)
    ]


def _empty_zone_warnings(site: Site) -> list[str]:
    warnings = []
    left, right, bottom, top = site.grid.extent
    for zone in site.scenario.zones:
        inside = zone_cells(zone, site.grid, site.by_centres)
        kind, found = ("free", site.mapped_free) if zone.keepout else ("coverable", site.coverable)
        if (inside & site.free).any() and not (inside & found).any():
            warnings.append(
                f"Zone '{zone.name}' holds no coverable cell: it is too near a wall for the tools, "
                "or cut off from the robots."
            )
        elif not (inside & found).any():
            warnings.append(
                f"Zone '{zone.name}' holds no {kind} cell. Its shape is in metres, in the map's "
                f"frame, where x runs from {left:g} to {right:g} and y from {bottom:g} to {top:g}."
            )
    return warnings
