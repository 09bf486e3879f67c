"""Bends a stretch of path, or adds a spur to it, for stale cells that it would just miss."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from epc_coverage.arrays import Floats, Mask, Points
from epc_coverage.geometry.sight import in_sight
from epc_coverage.planning.paths import arc_lengths, subdivided
from epc_coverage.planning.tours.teeth import facing
from epc_coverage.planning.tours.workspace import Workspace

# How far beyond the tool's reach a cell may lie, and how far inside it a bend brings the cell.
_FURTHEST = 0.8
_OVERREACH = 0.008
_MOST_PER_STRETCH = 12
# Metres between the places from which a sensor is tried.
_GLANCE = 0.1


def pick_up(
    workspace: Workspace, stretch: Points, spots: Points, seconds: Floats, spare_s: float
) -> tuple[Points, Mask, float]:
    """The changed stretch, which spots it went for, and the seconds that this adds.

    A spot is worth a detour of `seconds`. No detour is begun once `spare_s` are spent.
    """
    tried, spent = np.zeros(len(spots), bool), 0.0
    reach, away = workspace.radius + _FURTHEST, np.full(len(spots), np.inf)
    in_box = ((spots > stretch.min(axis=0) - reach) & (spots < stretch.max(axis=0) + reach)).all(
        axis=1
    )
    if in_box.any():
        away[in_box] = cKDTree(stretch).query(spots[in_box], distance_upper_bound=reach)[0]
    is_plain = not (workspace.is_shaded or workspace.is_directed)
    options = (_bent, _with_spur) if is_plain else (_with_spur,)
    open_spots = np.flatnonzero(away < reach)
    for _ in range(_MOST_PER_STRETCH):
        if not open_spots.size or spent >= spare_s:
            break
        first = open_spots[np.argmax(seconds[open_spots])]
        together = np.hypot(*(spots[open_spots] - spots[first]).T) < min(
            workspace.radius / 2, _FURTHEST
        )
        group, open_spots = open_spots[together], open_spots[~together]
        spot = spots[group[np.argmax(away[group])]]
        budget = float(seconds[group].sum())
        for option in options:
            if (changed := option(workspace, stretch, spot, budget)) is not None:
                spent += (
                    arc_lengths(changed)[-1] - arc_lengths(stretch)[-1]
                ) / workspace.robot.speed
                spent += (option is _with_spur) * math.tau / workspace.robot.turn_rate
                stretch, tried[group] = changed, True
                break
    return stretch, tried, spent


def _bent(workspace: Workspace, stretch: Points, spot: Floats, seconds: float) -> Points | None:
    distances, lengths = np.hypot(*(stretch - spot).T), arc_lengths(stretch)
    nearest = int(np.argmin(distances))
    shift = max(distances[nearest] - workspace.radius, 0) + _OVERREACH
    half = workspace.radius / 2 + 3 * shift
    along = (lengths - lengths[nearest]) / half
    if 4 * shift / workspace.robot.speed > seconds:
        return None
    if shift > min(workspace.radius, distances[nearest]) or along[0] > -1 or along[-1] < 1:
        return None
    swell = np.where(np.abs(along) < 1, np.cos(along * math.pi / 2) ** 2, 0)
    bent = stretch + swell[:, None] * (spot - stretch[nearest]) * shift / distances[nearest]
    if not all(workspace.router.is_open(bent[k], bent[k + 1]) for k in np.flatnonzero(swell[:-1])):
        return None
    return np.asarray(bent)


def _with_spur(
    workspace: Workspace, stretch: Points, spot: Floats, seconds: float
) -> Points | None:
    spare = seconds - math.tau / workspace.robot.turn_rate
    if spare <= 0:
        return None
    stand = workspace.stands(*workspace.grid.cells_at(spot[None]))[0]
    nearest = int(np.argmin(np.hypot(*(stretch - stand).T)))
    furthest, way = spare * workspace.robot.speed / 2, np.array([stretch[nearest], stand])
    if workspace.is_shaded:
        way = _until_in_sight(workspace, workspace.router.between(way[0], stand, furthest), spot)
    else:
        way = np.vstack([way[0], facing(stand, spot)]) if workspace.is_directed else way
        if not workspace.is_open(way):
            return None
    if len(way) < 2 or arc_lengths(way)[-1] > furthest:
        return None
    return np.vstack([stretch[:nearest], way[:-1], way[:0:-1], stretch[nearest:]])


def _until_in_sight(workspace: Workspace, way: Points, spot: Floats) -> Points:
    """A sensor need go no further than to where it sees the spot."""
    way, (row, col) = subdivided(way, _GLANCE), workspace.grid.cell_at(*spot)
    for k, (x, y) in enumerate(workspace.to_cells(way).tolist()):
        if math.dist(way[k], spot) < workspace.radius and in_sight(workspace.room, y, x, row, col):
            return way[: k + 2]
    return way
