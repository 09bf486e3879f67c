"""What a tour is first made of: laps along the walls, straight lanes, and spots for the rest."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Ints, Mask, Points
from epc_coverage.planning.background import stop_if_abandoned
from epc_coverage.planning.paths import outlines, runs_of, subdivided
from epc_coverage.planning.tours.workspace import Workspace

_PHASES, _MOST_LOOKS = 8, 6
# The floor that is left begins about this many cells before its first cell's centre.
_EDGE = 0.7
# Lanes lie a hair closer than the tool is wide, so that rounding leaves no sample between them.
_SNUG = 0.9999
# Where both directions are about as good, all lanes take the first.
_BIAS = 0.1
# Metres between the places that are tried as a lookout.
_GLANCE = 0.2

_Step = Callable[[Workspace, Mask], Iterator[Points]]


def lay_swaths(workspace: Workspace, wanted: Mask, kept: list[Points]) -> list[Points]:
    """Open paths on the floor that together sweep nearly all wanted cells, the kept ones first."""
    swaths, left = list(kept), workspace.left_by(kept, wanted)
    if workspace.is_directed:
        # What lies beyond its side it must turn to face, which is left to the annealing.
        side = 2 * int(workspace.radius / workspace.grid.cell) + 1
        left &= workspace.is_shaded | ndimage.maximum_filter(workspace.reachable, side)
    lone_spots = functools.partial(_lone_spots, wanted=wanted)
    # Each look shows a sensor more shadows.
    looks = [_spots] * (_MOST_LOOKS if workspace.is_shaded else 1)
    steps: list[_Step] = [_wall_laps, _lanes, _lanes, *looks, lone_spots]
    for lay in steps:
        stop_if_abandoned()
        if left.any():
            swaths += (more := list(lay(workspace, left)))
            left = workspace.left_by(more, left)
    return swaths or [workspace.stands(*np.nonzero(wanted))[:1]]


def lookout_for(workspace: Workspace, wanted: Mask) -> list[Points]:
    """The place nearest to the region's middle from which a sensor sees all those cells, if any."""
    rows, cols = np.nonzero(wanted)
    is_small = max(np.ptp(rows), np.ptp(cols)) < workspace.brush.reach
    if workspace.is_directed or not (workspace.is_shaded and is_small):
        return []
    floor = workspace.grid.centres(*np.nonzero(workspace.reachable))
    middle = floor[np.argmin(np.hypot(*(floor - workspace.target_centres.mean(axis=0)).T))]
    way = subdivided(workspace.router.between(middle, workspace.stands(rows, cols)[0]), _GLANCE)
    for place, beyond in itertools.pairwise(way):
        if not workspace.left_by([place[None]], wanted).any():
            # One further, since the robot cuts the corner when it turns back.
            return [beyond[None]]
    return []


def _wall_laps(workspace: Workspace, left: Mask) -> Iterator[Points]:
    if workspace.is_directed:
        return
    cell = workspace.grid.cell
    # A wide tool keeps its distance, as far as still lets it reach into corners.
    inner = workspace.reachable & (workspace.wall_distance >= 0.7 * workspace.radius)
    by_wall = ndimage.maximum_filter(
        left & ~inner, 2 * max(int(0.5 * workspace.radius / cell), 1) + 1
    )
    for cells, _ in outlines(inner):
        needed = by_wall[tuple(cells.T)]
        if not needed.all():
            first = int(np.argmin(needed))
            cells, needed = np.roll(cells, -first, axis=0), np.roll(needed, -first)
        else:
            cells, needed = np.vstack([cells, cells[:1]]), np.append(needed, True)
        for start, stop in runs_of(needed):
            if (stop - start) * cell >= 2 * workspace.radius:
                path = workspace.grid.centres(*cells[start:stop].T)
                yield workspace.router.straightened(path, within=0.75 * cell)


def _lanes(workspace: Workspace, left: Mask) -> Iterator[Points]:
    """At the angle that a zone sets, and elsewhere along the building's axes."""
    for angle, cells in workspace.lane_angles.items():
        yield from _lanes_at(workspace, left & cells, angle, may_turn=False)
        left = left & ~cells
    yield from _lanes_at(workspace, left, workspace.building_angle, may_turn=True)


def _lanes_at(workspace: Workspace, left: Mask, angle: float, may_turn: bool) -> Iterator[Points]:
    """If they `may_turn`, lanes run crosswise wherever that gives the longer run."""
    if not left.any():
        return
    cell = workspace.grid.cell
    rows, cols = np.nonzero(left)
    cos, sin = math.cos(angle), math.sin(angle)
    u, v = cols * cos + rows * sin, rows * cos - cols * sin
    pitch = _SNUG * 2 * workspace.radius / cell
    votes = np.zeros(left.shape, np.float32)
    votes[rows, cols] = np.log(_run_lengths(u, v) / _run_lengths(v, u))
    crosswise = may_turn & (ndimage.uniform_filter(votes, 2 * int(1.5 * pitch) + 1) < -_BIAS)
    for turned in (False, True):
        # A slanting strip one cell wide is a row of specks, and still wants one lane.
        chosen = left & (crosswise == turned)
        joined = ndimage.maximum_filter(chosen, int(pitch / 2) + 1)
        labels = (ndimage.label(joined, EIGHT_NEIGHBOURS)[0] * chosen)[rows, cols]
        order = np.argsort(labels, kind="stable")
        for part in np.split(order, np.searchsorted(labels[order], np.arange(1, labels.max() + 1)))[
            1:
        ]:
            if part.size < 0.3 * pitch**2:
                continue
            along, across = (v[part], u[part]) if turned else (u[part], v[part])
            phases = _EDGE + np.arange(_PHASES) * pitch / _PHASES
            runs = min(
                (_runs(along, across, pitch, phase) for phase in phases),
                key=lambda r: _effort(r, pitch),
            )
            for first, last, middle in runs:
                a, b = np.array([first, last]), np.array([middle, middle])
                a, b = (b, a) if turned else (a, b)
                yield from _on_floor(
                    workspace, np.column_stack([a * cos - b * sin, a * sin + b * cos])
                )


def _spots(workspace: Workspace, left: Mask, fewest: int = 12) -> Iterator[Points]:
    """A spot to visit per lane-sized square that still lacks much; the annealing finds the rest."""
    side = max(2 * workspace.radius / workspace.grid.cell, 1)
    rows, cols = np.nonzero(left)
    squares = (rows // side * left.shape[1] + cols // side).astype(int)
    _, first, counts = np.unique(
        squares[order := np.argsort(squares, kind="stable")], return_index=True, return_counts=True
    )
    middles = order[(first + counts // 2)[counts >= min(0.12 * side**2, fewest)]]
    yield from np.unique(workspace.stands(rows[middles], cols[middles]), axis=0)[:, None]


def _lone_spots(workspace: Workspace, left: Mask, wanted: Mask) -> Iterator[Points]:
    """Specks with no swept floor beside them, from which the annealing could reach out to them."""
    labels, _ = ndimage.label(wanted, EIGHT_NEIGHBOURS)
    while left.any():
        swept = np.bincount(labels[wanted & ~left], minlength=labels.max() + 1) > 0
        if not (lone := left & ~swept[labels]).any():
            return
        yield from (spots := list(_spots(workspace, lone, fewest=1)))
        if np.array_equal(left, left := workspace.left_by(spots, left)):
            return


def _sorted_runs(along: Floats, band: Ints, gap: float) -> tuple[Ints, Ints]:
    """An order of the cells by band and along it, and where in that order each run starts."""
    position = band * (np.ptp(along) + 2 * gap) + along
    order = np.argsort(position, kind="stable")
    return order, np.flatnonzero(np.diff(position[order], prepend=-np.inf) > gap)


def _run_lengths(along: Floats, across: Floats) -> Floats:
    order, starts = _sorted_runs(along, np.floor(across / 2).astype(int), 2.0)
    counts = np.diff(starts, append=order.size)
    lengths = np.empty(order.size)
    lengths[order] = np.repeat(counts, counts)
    return lengths


def _runs(along: Floats, across: Floats, pitch: float, phase: float) -> Floats:
    """Per lane worth driving: where it begins and ends, and its place across."""
    low = across.min() - phase
    bands = np.floor((across - low) / pitch).astype(int)
    order, starts = _sorted_runs(along, bands, pitch)
    along = along[order]
    first, last = along[starts], np.maximum.reduceat(along, starts)
    middle = low + (bands[order][starts] + 0.5) * pitch
    # The turn at a lane's end sweeps the last of it.
    trim = np.minimum(0.3 * pitch, (last - first) / 2)
    is_worth_it = np.diff(starts, append=order.size) >= 0.15 * pitch**2
    return np.column_stack([first + trim, last - trim, middle])[is_worth_it]


def _effort(runs: Floats, pitch: float) -> float:
    return float((runs[:, 1] - runs[:, 0]).sum() + 2 * pitch * len(runs))


def _on_floor(workspace: Workspace, ends: Floats) -> Iterator[Points]:
    points = subdivided(workspace.to_metres(ends), workspace.grid.cell / 2)
    for start, stop in runs_of(workspace.is_floor(points)):
        yield points[np.unique([start, stop - 1])]
