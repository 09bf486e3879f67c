"""Rasterises a scenario into a `Site`, and says what may not be as its author meant."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from epc_coverage.arrays import Ints, Mask
from epc_coverage.errors import InputError, one_line
from epc_coverage.geometry.grid import Grid
from epc_coverage.geometry.polygon import crosses_itself
from epc_coverage.scenario.map_file import read_map
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.cell_classes import free_cells
from epc_coverage.world.deadlines import break_warnings, deadline_warnings
from epc_coverage.world.demand import paint_demand
from epc_coverage.world.dock_access import blocked_dock_warnings
from epc_coverage.world.floors import Floor, find_floors, joined
from epc_coverage.world.given_regions import read_given_owners, within_reach
from epc_coverage.world.outdoors import outdoors_warnings
from epc_coverage.world.shared_docks import check_shared_docks, shared_dock_warnings
from epc_coverage.world.site import Site
from epc_coverage.world.starts import check_carries, check_docks, fringe_warnings
from epc_coverage.world.trimming import check_clear_of_specks, find_trimmed, speck_warnings
from epc_coverage.world.true_floor import true_free
from epc_coverage.world.zone_reach import zone_warnings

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
    trimmed = rays = None
    if scenario.trim:
        rays, specks = trimmed = find_trimmed(scenario, occupancy)
        occupancy = replace(occupancy, free=occupancy.free | specks)
        warnings += speck_warnings(grid, specks)
    free = free_cells(scenario, occupancy, by_centres, rays)
    fringe = free_cells(scenario, occupancy, by_centres=True, rays=rays) & ~free
    floors = find_floors(scenario, grid, free, fringe, by_centres, warnings)
    scenario = _with_sound_docks(scenario, grid, free, fringe, floors, warnings)
    warnings += fringe_warnings(scenario, grid, free)
    union = joined(floors, free, grid.cell)
    demand = paint_demand(scenario, grid, union.cells, by_centres)
    if not demand.importance.any():
        cure = "Raise it somewhere within the tools' reach, which ends short of the walls."
        raise InputError(scenario.source, "importance", "is 0 on all the floor", cure)
    site = Site(
        scenario,
        grid,
        free,
        occupancy.free,
        union.wall_distance.astype(np.float32),
        union.pieces,
        union.cells,
        union.anchors,
        demand,
        (),
        by_centres=by_centres,
        occupied=occupancy.occupied,
        clearance=union.kind.clearance,
        floors=() if union is floors[0] else tuple(floors),
        trimmed=trimmed,
    )
    check_carries(scenario, grid, true_free(site))
    if grid.cell / 2 >= site.clearance:
        warnings.append(
            f"Cells of {grid.cell:g} m are wider than a robot, so floor that is joined only at a "
            "corner may count as reachable although no body fits through. Use a finer map."
        )
    check_shared_docks(site)
    if trimmed:
        check_clear_of_specks(scenario, grid, trimmed.specks)
    warnings += outdoors_warnings(site)
    warnings += zone_warnings(site) + _clock_warnings(scenario)
    warnings += _crossed_zone_warnings(scenario) + deadline_warnings(site) + break_warnings(site)
    warnings += blocked_dock_warnings(site) + shared_dock_warnings(site)
    owners = _given_owners(scenario.regions, site, fringe, warnings) if scenario.regions else None
    return replace(site, warnings=tuple(map(one_line, warnings)), given_owners=owners)


def _with_sound_docks(
    scenario: Scenario,
    grid: Grid,
    free: Mask,
    fringe: Mask,
    floors: list[Floor],
    warnings: list[str],
) -> Scenario:
    """A dock that is cut off only by the fringe of a keep-out is left unused, not refused."""
    own = {robot: floor.pieces for floor in floors for robot in floor.robots}
    pieces = [own[robot] for robot in sorted(own)]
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
            check_docks(replace(scenario, robots=(alone,)), grid, free, fringe, [pieces[position]])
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


def _clock_warnings(scenario: Scenario) -> list[str]:
    if scenario.timezone or not scenario.has_hours:
        return []
    return [
        "The hours are read in each computer's own time zone, and a robot's is often UTC. Give "
        "the site's, like 'timezone: Europe/Madrid'."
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
