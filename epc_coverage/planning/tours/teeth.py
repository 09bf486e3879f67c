"""Turns a sketch towards the rim, for a tool that reaches further ahead than to the side.

The annealing can widen or remove such a turn, but would hardly ever come upon one.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from epc_coverage.arrays import Mask, Points
from epc_coverage.planning.paths import subdivided
from epc_coverage.planning.tours.workspace import Workspace

# Metres for which the robot heads for the rim.
DEPTH = 0.12
# In lanes' widths, from one tooth to the next.
_PITCH = 1.2


def with_teeth(workspace: Workspace, corners: Points, wanted: Mask) -> Points:
    """`corners` is a closed path, without its first point repeated."""
    path = subdivided(np.vstack([corners, corners[:1]]), DEPTH)
    missed = wanted & ~workspace.floor
    missed.ravel()[workspace.passes(path, len(path))[0]] = False
    spots = workspace.grid.centres(*np.nonzero(missed))
    stands = workspace.stands(*np.nonzero(missed))
    is_open, near, on_path = np.ones(len(spots), bool), cKDTree(spots), cKDTree(path[:-1])
    stops: list[list[Points]] = [[point[None]] for point in path[:-1]]
    for k in np.argsort(-np.hypot(*(spots - stands).T), kind="stable"):
        if not is_open[k]:
            continue
        is_open[near.query_ball_point(spots[k], _PITCH * 2 * workspace.radius)] = False
        tooth = facing(stands[k], spots[k])
        place = on_path.query(tooth[0])[1]
        way = np.vstack([path[place], tooth, path[place + 1]])
        if all(map(workspace.router.is_open, way[:-1], way[1:])):
            stops[place].append(tooth)
    return np.vstack([part for stop in stops for part in stop])


def facing(stand: Points, spot: Points) -> Points:
    """A leg that ends at `stand` and points at the spot."""
    away = stand - spot
    return np.array([stand + away * DEPTH / max(float(np.hypot(*away)), 1e-9), stand])
