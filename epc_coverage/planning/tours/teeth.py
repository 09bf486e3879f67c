"""Adds to a sketch the turns by which an off-centre tool reaches the rim, and lone places.

The annealing can widen or remove such a turn, but would hardly ever come upon one.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Mask, Points
from epc_coverage.planning.paths import arc_lengths, subdivided
from epc_coverage.planning.tours.workspace import Workspace

# Metres for which the robot heads for the rim.
DEPTH = 0.12
# In lanes' widths, from one tooth to the next.
_PITCH = 1.2
_HEADINGS = 16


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
        if workspace.is_open(way):
            stops[place].append(tooth)
    for spot in _lone_places(workspace, wanted):
        place = on_path.query(spot)[1]
        stops[place] += _pass_over(workspace, stops[place][-1][-1], path[place + 1], spot)
    return np.vstack([part for stop in stops for part in stop])


def _lone_places(workspace: Workspace, wanted: Mask) -> Points:
    """The middle of each. The sketch leads the axle there, and not the tool."""
    lone = workspace.lone(wanted)
    labels, count = ndimage.label(lone, EIGHT_NEIGHBOURS)
    middles = ndimage.center_of_mass(lone, labels, range(1, count + 1))
    return workspace.to_metres(np.reshape(middles, (-1, 2))[:, ::-1])


def _pass_over(workspace: Workspace, start: Floats, end: Floats, spot: Floats) -> list[Points]:
    """The shortest detour with a leg that carries the tool's middle over the spot, if any."""
    middle = workspace.brush.outline.mean(axis=0) @ [1, 1j] * workspace.grid.cell
    headings = np.exp(1j * np.linspace(0, math.tau, _HEADINGS, endpoint=False))
    legs = spot @ [1, 1j] + headings[:, None] * (np.array([-DEPTH, DEPTH]) - middle)
    ways = (np.vstack([start, np.column_stack([leg.real, leg.imag]), end]) for leg in legs)
    open_ways = filter(workspace.is_open, ways)
    return [way[1:3] for way in sorted(open_ways, key=lambda way: arc_lengths(way)[-1])[:1]]


def facing(stand: Points, spot: Points) -> Points:
    """A leg that ends at `stand` and points at the spot."""
    away = stand - spot
    return np.array([stand + away * DEPTH / max(float(np.hypot(*away)), 1e-9), stand])
