"""Two variants of one tour, driven on alternate laps.

A corner between two lanes costs much time to reach, and little error if it waits for two laps. So
each variant may skip what the other sweeps. Both keep the same order, or waits would be uneven.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from epc_coverage.arrays import Points

# The two are joined where this many points in a row lie closest together.
_STRETCH = 8


def joined(first: Points, second: Points) -> Points:
    """One closed path that drives a lap of each closed path."""
    rings = first[:-1], second[:-1]
    ones, others = (np.hstack([ring, np.roll(ring, -_STRETCH, axis=0)]) for ring in rings)
    apart, nearest = cKDTree(others).query(ones)
    start = int(np.argmin(apart))
    places = start + _STRETCH // 2, nearest[start] + _STRETCH // 2
    one, other = (np.roll(ring, -k, axis=0) for ring, k in zip(rings, places, strict=True))
    return np.vstack([one, other, one[:1]])
