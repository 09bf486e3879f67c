"""A scenario, rasterised: the cell classes and what each cell asks for."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Ints, Mask
from epc_coverage.errors import InputError, one_line
from epc_coverage.world.cell_classes import anchor_coverable, free_cells, room_around
from epc_coverage.world.deadlines import deadline_warnings, visits_demanded
from epc_coverage.world.demand import Demand, paint_demand, zone_cells
from epc_coverage.world.given_regions import read_given_owners
from epc_coverage.world.grid import SLACK, Grid
from epc_coverage.world.map_file import read_map
from epc_coverage.world.scenario import Scenario
from epc_coverage.world.starts import check_docks, check_starts, entry_cell, place_robots

Table = TypeVar("Table")

# A piece of drivable space this large, next to the chosen one, may be the one the user meant.
_RIVAL_PIECE_SHARE = 0.2
# The bits of a fingerprint that stand for the map, the fleet and the law.
LASTING_FINGERPRINT = 2**24 - 1


@dataclass(frozen=True, eq=False)
class Site:
    """Map-sized arrays have row 0 at the bottom; the others have an entry per coverable cell."""

    scenario: Scenario
    grid: Grid
    free: Mask
    # Free by the map alone, keep-outs included.
    mapped_free: Mask
    # Metres from each cell's centre to the nearest wall; negative in walls.
    room: Floats
    # A number per 8-connected piece of floor, 0 off the floor.
    pieces: Ints
    # Flat indices of the coverable cells, and of the floor cell that each belongs with.
    cells: Ints
    anchors: Ints
    demand: Demand
    warnings: tuple[str, ...]
    # Each floor cell's owner from 1, if the scenario gives its regions.
    given_owners: Ints | None = None

    @cached_property
    def floor(self) -> Mask:
        return self.pieces > 0

    @cached_property
    def has_keepouts(self) -> bool:
        return not np.array_equal(self.free, self.mapped_free)

    @cached_property
    def coverable(self) -> Mask:
        return self.slots >= 0

    @cached_property
    def slots(self) -> Ints:
        """Each cell's place in `cells`, or -1."""
        slots = np.full(self.grid.shape, -1, np.int32)
        slots.ravel()[self.cells] = np.arange(self.cells.size)
        return slots

    @cached_property
    def floor_workload(self) -> Floats:
        """Per floor cell, the workload of the coverable cells that belong with it."""
        workload = np.bincount(self.anchors, self.demand.workload, self.free.size)
        return np.asarray(workload, float).reshape(self.grid.shape)

    @cached_property
    def fingerprint(self) -> int:
        """Equal for robots that can work together; 48 bits, so that a float holds it.

        Zones change only what lies above `LASTING_FINGERPRINT`.
        """
        fleet = [(robot.name, robot.share) for robot in self.scenario.robots]
        digest = hashlib.sha256(repr((self.grid, fleet, self.scenario.law)).encode())
        digest.update(np.packbits(self.mapped_free).tobytes())
        lasting = digest.digest()[:3]
        digest.update(np.packbits(self.floor).tobytes())
        if self.given_owners is not None:
            digest.update(self.given_owners.tobytes())
        # Coarsely and at an odd scale, since computers may differ in a float's last digit.
        for work in (self.demand.workload, visits_demanded(self.demand)):
            if work.any():
                digest.update(np.round(9973.7 * work / work.max()).astype("<u2").tobytes())
        return int.from_bytes(digest.digest()[:3] + lasting, "big")

    @cached_property
    def _derived(self) -> dict[Hashable, Any]:
        return {}

    def derived(self, build: Callable[..., Table], *arguments: Hashable) -> Table:
        """`build(site, *arguments)`, worked out once for all the robots in one process."""
        if (key := (build, arguments)) not in self._derived:
            self._derived[key] = build(self, *arguments)
        table: Table = self._derived[key]
        return table

    @property
    def ideal_lap(self) -> float:
        """Seconds in which a perfect fleet covers every cell once."""
        return self.grid.area(self.demand.importance > 0) / self.scenario.sweep_rate

    def on_map(self, per_cell: Floats, elsewhere: float = np.nan) -> Floats:
        """Spread one value per coverable cell over a map-sized array."""
        image = np.full(self.grid.shape, elsewhere)
        image.ravel()[self.cells] = per_cell
        return image

    def nearest_floor_cell(self, x: float, y: float) -> tuple[int, int]:
        """Through free cells if the point is near the floor, else as the crow flies."""
        if entry := entry_cell(self.grid, self.free, self.floor, x, y):
            return entry
        rows, cols = np.nonzero(self.floor)
        nearest = np.argmin(np.hypot(*(self.grid.centres(rows, cols) - (x, y)).T))
        return int(rows[nearest]), int(cols[nearest])

    def piece_at(self, x: float, y: float) -> int:
        return int(self.pieces[self.nearest_floor_cell(x, y)])

    def with_starts(self, seed: int) -> Site:
        placed = replace(self, scenario=place_robots(self.scenario, self.grid, self.floor, seed))
        # Only now is it known which piece of floor each robot serves.
        outdated, warnings = deadline_warnings(self), deadline_warnings(placed)
        if warnings == outdated:
            return placed
        return replace(
            placed, warnings=(*(w for w in self.warnings if w not in outdated), *warnings)
        )


def build_site(scenario: Scenario) -> Site:
    occupancy = read_map(scenario.map, scenario.grey_is_free, scenario.resolution)
    grid, warnings = occupancy.grid, list(occupancy.warnings)
    if not occupancy.free.any():
        raise InputError(
            scenario.map,
            "",
            "no robot fits, since no cell is free",
            "Make the floor white, not grey or transparent, or check negate and free_thresh.",
        )
    free = free_cells(scenario, occupancy)
    room = room_around(free, grid.cell)
    pieces = _floor_pieces(scenario, grid, free, room, warnings)
    check_docks(scenario, grid, free, pieces)
    reach = min(robot.coverage_radius for robot in scenario.robots)
    cells, anchors = anchor_coverable(free, pieces > 0, grid.cell, reach, scenario.clearance)
    demand = paint_demand(scenario, grid, cells)
    if not demand.importance.any():
        raise InputError(
            scenario.source, "importance", "is 0 on all the floor", "Raise it somewhere."
        )
    site = Site(
        scenario,
        grid,
        free,
        occupancy.free,
        room.astype(np.float32),
        pieces,
        cells,
        anchors,
        demand,
        (),
    )
    if grid.cell / 2 >= scenario.clearance:
        warnings.append(
            f"Cells of {grid.cell:g} m are wider than a robot, so floor that is joined only at a "
            "corner may count as reachable although no body fits through. Use a finer map."
        )
    warnings += _mixed_fleet_warnings(site, room) + _empty_zone_warnings(site)
    warnings += deadline_warnings(site)
    owners = read_given_owners(scenario.regions, site, warnings) if scenario.regions else None
    return replace(site, warnings=tuple(map(one_line, warnings)), given_owners=owners)


def _floor_pieces(
    scenario: Scenario, grid: Grid, free: Mask, room: Floats, warnings: list[str]
) -> Ints:
    drivable = room >= scenario.clearance - SLACK
    if not drivable.any():
        raise InputError(
            scenario.source,
            "radius",
            f"no robot fits: radius and margin need {scenario.clearance:g} m from walls, and "
            f"the roomiest spot has {max(room.max(), 0):.3g} m",
            "Check them, the keep-outs, and the map's resolution, negate and free_thresh.",
        )
    pieces, count = ndimage.label(drivable, EIGHT_NEIGHBOURS)
    chosen = [pieces[entry] for entry in check_starts(scenario, grid, free, drivable)]
    for piece, robots in Counter(chosen).items():
        if robots > (cells := np.count_nonzero(pieces == piece)):
            problem = f"{robots} robots do not fit on a piece of floor of {cells} cells"
            raise InputError(scenario.source, "robots", problem, f"Start at most {cells} there.")
    if not chosen:
        sizes = np.bincount(pieces[drivable])
        largest, second = np.argsort(-sizes, kind="stable")[:2]
        chosen = [largest]
        if sizes[second] >= _RIVAL_PIECE_SHARE * sizes[largest]:
            rows, cols = np.unravel_index([np.argmax(room * (pieces == second))], grid.shape)
            x, y = grid.centres(rows, cols)[0]
            warnings.append(
                f"The largest piece of floor ({sizes[largest] * grid.cell**2:.1f} m²) is used, "
                f"but another has {sizes[second] * grid.cell**2:.1f} m². The largest may be "
                f"outdoors; to cover the other, give a robot 'start: [{x:.2f}, {y:.2f}]'."
            )
    kept = np.zeros(count + 1, np.int32)
    kept[np.unique(chosen)] = np.arange(len(set(chosen))) + 1
    return np.asarray(kept[pieces])


def _mixed_fleet_warnings(site: Site, room: Floats) -> list[str]:
    scenario = site.scenario
    sizes = {(robot.radius, robot.coverage_radius) for robot in scenario.robots}
    if len(sizes) == 1:
        return []
    lost = np.zeros(site.grid.shape, bool)
    for radius, reach in sizes:
        clearance = radius + scenario.margin
        pieces, _ = ndimage.label(room >= clearance - SLACK, EIGHT_NEIGHBOURS)
        floor = np.isin(pieces, np.unique(pieces[site.floor]))
        lost.ravel()[anchor_coverable(site.free, floor, site.grid.cell, reach, clearance)[0]] = True
    lost.ravel()[site.cells] = False
    return [
        "The robots differ in size, so all keep to the floor of the widest body and the reach of "
        f"the narrowest tool. That loses {site.grid.area(lost):.2f} m² that some robot could cover."
    ]


def _empty_zone_warnings(site: Site) -> list[str]:
    warnings = []
    left, right, bottom, top = site.grid.extent
    for zone in site.scenario.zones:
        inside = zone_cells(zone, site.grid)
        kind, found = ("free", site.mapped_free) if zone.keepout else ("coverable", site.coverable)
        if not (inside & found).any():
            warnings.append(
                f"Zone '{zone.name}' holds no {kind} cell. Its polygon is in metres, in the map's "
                f"frame, where x runs from {left:g} to {right:g} and y from {bottom:g} to {top:g}."
            )
    return warnings
