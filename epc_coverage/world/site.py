"""A scenario, rasterised: the cell classes and what each cell asks for."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, TypeVar

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.geometry.grid import SLACK, Grid
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.cell_classes import wall_distances
from epc_coverage.world.deadlines import deadline_warnings, visits_demanded
from epc_coverage.world.demand import Demand
from epc_coverage.world.floors import Floor
from epc_coverage.world.opening_hours import where_to_start
from epc_coverage.world.starts import entry_cell, place_robots
from epc_coverage.world.trimming import Trimmed

Table = TypeVar("Table")

# The bits of a fingerprint that stand for the map, the fleet and the law.
LASTING_FINGERPRINT = 2**24 - 1
# More sets of closed zones than a usual week has.
_CLOSURES_KEPT = 8


@dataclass(frozen=True, eq=False)
class Site:
    """A scenario laid on its map.

    Map-sized arrays have row 0 at the bottom; the others have an entry per coverable cell.
    """

    scenario: Scenario
    grid: Grid
    free: Mask
    # Free by the map alone, with keep-outs and all that was trimmed included.
    mapped_free: Mask
    # Metres from each cell's centre to the nearest wall; negative in walls.
    wall_distance: Floats
    # A number per 8-connected piece of floor, 0 off the floor.
    pieces: Ints
    # Flat indices of the coverable cells, and of the floor cell that each belongs with.
    cells: Ints
    anchors: Ints
    demand: Demand
    warnings: tuple[str, ...]
    # Each floor cell's owner from 1, if the scenario gives its regions.
    given_owners: Ints | None = None
    # Whether a cell is just its centre, as it was when release 0.1.0 wrote a result.
    by_centres: bool = False
    # The cells that the map knows to be walls. Other cells that are not free are unknown.
    occupied: Mask | None = None
    # How far the floor's centres are from walls: as far as the narrowest robot's must be.
    clearance: float = 0.0
    # Each kind of robot's own, if they differ. The cell classes above are then their union.
    floors: tuple[Floor, ...] = ()
    # Whether this is the site of just one of those kinds.
    is_one_kinds: bool = False
    # The zones that are closed for now, which only `access.own_site` shows; and the open site.
    closed: frozenset[str] = frozenset()
    when_open: Site | None = None
    # What the scenario's `trim` has changed, if it has that key.
    trimmed: Trimmed | None = None

    @property
    def untrimmed_free(self) -> Mask:
        """Free in the map's file. A lidar and a body meet a speck, whatever the plans say."""
        return self.mapped_free & ~self.trimmed.specks if self.trimmed else self.mapped_free

    @property
    def opened(self) -> Site:
        return self.when_open or self

    def with_closed(self, zones: frozenset[str]) -> Site:
        """The same object for the same zones, so that what was derived from it serves again."""
        return self.opened._closing(zones) if zones else self.opened

    @cached_property
    def _closing(self) -> Callable[[frozenset[str]], Site]:
        closing = lru_cache(_CLOSURES_KEPT)
        return closing(lambda zones: replace(self, closed=zones, when_open=self))

    @property
    def shared_out(self) -> Mask:
        """The cells that regions consist of. Robots that differ may split a floor cell's work."""
        return self.coverable if self.floors else self.floor

    @cached_property
    def floor(self) -> Mask:
        return self.pieces > 0

    @cached_property
    def has_keepouts(self) -> bool:
        return not np.array_equal(self.free, self.mapped_free)

    @cached_property
    def coverable(self) -> Mask:
        return self.cell_index >= 0

    @cached_property
    def cell_index(self) -> Ints:
        """Each cell's place in `cells`, or -1."""
        indices = np.full(self.grid.shape, -1, np.int32)
        indices.ravel()[self.cells] = np.arange(self.cells.size)
        return indices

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
        digest.update(np.packbits(self.untrimmed_free).tobytes())
        lasting = digest.digest()[:3]
        digest.update(np.packbits(self.floor).tobytes())
        for floor in self.floors:
            digest.update(repr(floor.robots).encode() + np.packbits(floor.pieces > 0).tobytes())
        if self.closed:
            digest.update(repr(sorted(self.closed)).encode())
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
        grid, reach = self.grid, 1.0
        left, right, bottom, top = grid.extent
        # Widening, since a robot's control step asks and the floor is seldom far.
        while True:
            is_whole = reach > max(x - left, right - x, y - bottom, top - y)
            window = grid.window_around(x, y, reach) if not is_whole else np.s_[0:, 0:]
            rows, cols = np.nonzero(self.floor[window])
            rows, cols = rows + window[0].start, cols + window[1].start
            away = np.hypot(*(grid.centres(rows, cols) - (x, y)).T)
            if is_whole or away.min(initial=np.inf) < reach - grid.cell:
                return int(rows[away.argmin()]), int(cols[away.argmin()])
            reach *= 2

    def piece_at(self, x: float, y: float) -> int:
        return int(self.pieces[self.nearest_floor_cell(x, y)])

    def home_of(self, number: int) -> int | None:
        """The piece of floor with a robot's start, its dock or most of its given region, if any."""
        robot = self.scenario.robots[number]
        if place := robot.start or robot.dock:
            return self.piece_at(*place[:2])
        if self.given_owners is None:
            return None
        own = self.pieces[self.floor & (self.given_owners == number + 1)]
        return int(np.bincount(own).argmax()) if own.size else None

    def with_starts(self, seed: int) -> Site:
        allowed = partial(where_to_start, self)
        floor = self.floor
        if self.trimmed:
            room = wall_distances(~self.trimmed.specks, self.grid.cell)
            floor = floor & (room >= self.scenario.clearance - SLACK)
        scenario = place_robots(self.scenario, self.grid, floor, allowed, seed)
        placed = replace(self, scenario=scenario)
        # Only now is it known which piece of floor each robot serves.
        outdated, warnings = deadline_warnings(self), deadline_warnings(placed)
        if warnings == outdated:
            return placed
        return replace(
            placed, warnings=(*(w for w in self.warnings if w not in outdated), *warnings)
        )
