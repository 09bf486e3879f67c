"""Paths that mislead followers, each with a start, for a floor of 4 m by 4 m."""

import math

import numpy as np

from epc_coverage.planning.paths import arc_lengths, subdivided

_TURNS = np.linspace(0, math.tau, 200)
_EIGHT = np.column_stack([2 + 1.3 * np.sin(_TURNS), 2 + 0.7 * np.sin(2 * _TURNS)])
_LANES = [(1, 1), (2, 1), (2, 1.3), (1, 1.3), (1, 1.6), (2, 1.6)]
_SMALL_LOOP = np.column_stack([2 + 0.3 * np.sin(_TURNS), 2 - 0.3 * np.cos(_TURNS)])
MISLEADING = {
    "closed square": ((1, 1, 2), [(1, 1), (3, 1), (3, 3), (1, 3), (1, 1)]),
    "loop shorter than a leg": ((2, 1.7, 0), _SMALL_LOOP),
    "figure of eight": ((2, 2, 2), _EIGHT),
    "short lanes": ((1, 1, 2), _LANES),
    "short lanes, from nearer the second": ((1, 1.2, 0), _LANES),
    "there and back": ((1, 1, 2), [(1, 1), (2, 1), (1, 1)]),
    "zigzag": ((1, 1, 0), [(1, 1), (2, 1.1), (1, 1.2), (2, 1.3)]),
}


def assert_followed(path, poses, tolerance=0.1):
    """All of it after the first 0.4 m, in which a robot may join it, in order and to the end."""
    points, driven = subdivided(np.array(path, float), 0.05), np.array(poses)[:, :2]
    lengths, reached = arc_lengths(points), 0
    for point in points[lengths > 0.4]:
        near = np.flatnonzero(np.hypot(*(driven[reached:] - point).T) < tolerance)
        assert near.size, f"{point} was missed"
        reached += near[0]
    assert math.dist(driven[-1], points[-1]) < tolerance
    assert 0.85 < arc_lengths(driven)[-1] / lengths[-1] < 1.15
