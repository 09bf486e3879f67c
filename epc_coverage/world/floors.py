"""The floor of each kind of robot: where its body fits, it is let in, and it can get to."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Ints, Mask
from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import SLACK, Grid
from epc_coverage.scenario.model import Scenario
from epc_coverage.scenario.robot_spec import Dock
from epc_coverage.world.cell_classes import anchor_coverable, wall_distances
from epc_coverage.world.starts import check_starts, entry_cell
from epc_coverage.world.zone_cells import shut_cells

# A piece of drivable space this large, next to the chosen one, may be the one the user meant.
_RIVAL_PIECE_SHARE = 0.2


class Kind(NamedTuple):
    """All that decides which cells a robot can serve."""

    clearance: float
    coverage_radius: float
    # The zones that it may not enter.
    barred: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Floor:
    """The cell classes for one kind of robot, as `Site` has them for the whole fleet."""

    kind: Kind
    robots: tuple[int, ...]
    free: Mask
    wall_distance: Floats
    pieces: Ints
    cells: Ints
    anchors: Ints


def find_floors(
    scenario: Scenario, grid: Grid, free: Mask, fringe: Mask, by_centres: bool, warnings: list[str]
) -> list[Floor]:
    """From the narrowest kind to the widest."""
    kinds = _kinds(scenario, by_centres)
    spaces = {barred: _space(scenario, grid, free, barred) for _, _, barred in set(kinds)}
    drivable = {kind: _drivable(scenario, kind, spaces[kind.barred][1]) for kind in set(kinds)}
    entries = check_starts(scenario, grid, free, fringe, [drivable[kind] for kind in kinds])
    floors: list[Floor] = []
    for kind in sorted(dict.fromkeys(kinds), key=lambda kind: -kind.clearance):
        own_free, wall_distance = spaces[kind.barred]
        robots = tuple(number for number, other in enumerate(kinds) if other == kind)
        pieces, count = ndimage.label(drivable[kind], EIGHT_NEIGHBOURS)
        chosen = _pieces_at(scenario, pieces, [entries[n] for n in robots if n in entries])
        if not chosen and len(drivable) > 1:
            docks = [dock for number in robots for dock in scenario.robots[number].docks]
            chosen = _beside_the_others(grid, free, pieces, docks, list(entries.values()), floors)
        # A piece that only a wide robot is cut off from is no sign of a wrong choice.
        is_narrowest = kind.clearance == min(other.clearance for other in drivable)
        chosen = chosen or [_largest(grid, pieces, wall_distance, warnings if is_narrowest else [])]
        kept = np.zeros(count + 1, np.int32)
        kept[np.unique(chosen)] = np.arange(len(set(chosen))) + 1
        pieces, reach = kept[pieces], kind.coverage_radius
        coverable = anchor_coverable(own_free, pieces > 0, grid.cell, reach, kind.clearance)
        floors.append(Floor(kind, robots, own_free, wall_distance, pieces, *coverable))
    return floors[::-1]


def joined(floors: list[Floor], free: Mask, cell: float) -> Floor:
    """What any of them has. A cell belongs with the floor of the narrowest that serves it."""
    if len(floors) == 1 and floors[0].free is free:
        return floors[0]
    pieces, _ = ndimage.label(np.any([f.pieces > 0 for f in floors], axis=0), EIGHT_NEIGHBOURS)
    cells, firsts = np.unique(np.concatenate([f.cells for f in floors]), return_index=True)
    return replace(
        floors[0],
        free=free,
        wall_distance=wall_distances(free, cell),
        pieces=pieces,
        cells=cells,
        anchors=np.concatenate([floor.anchors for floor in floors])[firsts],
    )


def _kinds(scenario: Scenario, by_centres: bool) -> list[Kind]:
    robots = scenario.robots
    if by_centres:
        # Release 0.1.0 kept all to the widest body and the narrowest tool.
        return [Kind(scenario.clearance, min(r.coverage_radius for r in robots))] * len(robots)
    return [
        Kind(
            robot.radius + scenario.margin,
            robot.coverage_radius,
            frozenset(zone.name for zone in scenario.zones if not zone.admits(robot)),
        )
        for robot in robots
    ]


def _space(
    scenario: Scenario, grid: Grid, free: Mask, barred: frozenset[str]
) -> tuple[Mask, Floats]:
    own = free & ~shut_cells(scenario.zones, barred, grid) if barred else free
    return own, wall_distances(own, grid.cell)


def _drivable(scenario: Scenario, kind: Kind, wall_distance: Floats) -> Mask:
    drivable = np.asarray(wall_distance >= kind.clearance - SLACK)
    if not drivable.any():
        lists = ", the zones' lists of robots" if kind.barred else ""
        raise InputError(
            scenario.source,
            "radius",
            f"no robot fits: radius and margin need {kind.clearance:g} m from walls, and "
            f"the roomiest spot has {max(wall_distance.max(), 0):.3g} m",
            f"Check them, the keep-outs{lists}, and the map's resolution, negate and free_thresh.",
        )
    return drivable


def _pieces_at(scenario: Scenario, pieces: Ints, starts: list[tuple[int, int]]) -> list[int]:
    chosen = [int(pieces[start]) for start in starts]
    for piece, robots in Counter(chosen).items():
        if robots > (cells := np.count_nonzero(pieces == piece)):
            problem = f"{robots} robots do not fit on a piece of floor of {cells} cells"
            raise InputError(scenario.source, "robots", problem, f"Start at most {cells} there.")
    return chosen


def _beside_the_others(
    grid: Grid,
    free: Mask,
    pieces: Ints,
    docks: list[Dock],
    starts: list[tuple[int, int]],
    wider: list[Floor],
) -> list[int]:
    """For a kind without a start: its largest piece by a dock, or else where the others are."""
    entries = (entry_cell(grid, free, pieces > 0, *dock.pose[:2]) for dock in docks)
    near = [pieces[entry] for entry in entries if entry]
    near = near or [piece for floor in wider for piece in np.unique(pieces[floor.pieces > 0])]
    if not any(near) and starts:
        spaces, _ = ndimage.label(free)
        near = list(np.unique(pieces[np.isin(spaces, [spaces[start] for start in starts])]))
    sizes = np.bincount(pieces.ravel())
    return sorted((int(piece) for piece in near if piece), key=lambda piece: -sizes[piece])[:1]


def _largest(grid: Grid, pieces: Ints, wall_distance: Floats, warnings: list[str]) -> int:
    sizes = np.bincount(pieces[pieces > 0])
    largest, second = np.argsort(-sizes, kind="stable")[:2]
    if sizes[second] >= _RIVAL_PIECE_SHARE * sizes[largest]:
        x, y = grid.centres_of(np.array([np.argmax(wall_distance * (pieces == second))]))[0]
        warnings.append(
            f"The largest piece of floor ({sizes[largest] * grid.cell**2:.1f} m²) is used, "
            f"but another has {sizes[second] * grid.cell**2:.1f} m². The largest may be "
            f"outdoors; to cover the other, give a robot 'start: [{x:.2f}, {y:.2f}]'."
        )
    return int(largest)
