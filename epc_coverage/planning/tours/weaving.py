"""Interleaves the tours of floor that needs different numbers of visits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.planning.paths import subdivided
from epc_coverage.planning.tours.workspace import Workspace

# A loop may be left this share of a part early or late, to leave it nearer to the gate.
_PLAY = 0.12
_GATES = 12
_TRANSIT_SPACING = 0.04


def weave(
    workspace: Workspace, loops: Sequence[Points], visits: Sequence[int], rounds: int
) -> Points:
    """One closed path that drives each loop so many times, spread evenly over some rounds."""
    if len(loops) == 1:
        return loops[0]
    rings = [loop[:-1] for loop in loops]

    def cuts_for(gate: Floats) -> list[tuple[float, Ints]]:
        return [
            _cuts(np.hypot(*(ring - gate).T), times, rounds)
            for ring, times in zip(rings, visits, strict=True)
        ]

    # The busiest loop is always entered at one gate, or its cells' waits would vary.
    gates = rings[-1][:: len(rings[-1]) // _GATES + 1]
    chosen = min(map(cuts_for, gates), key=lambda options: sum(away for away, _ in options))
    legs = [
        ring[np.arange(cuts[k], cuts[k + 1] + 1) % len(ring)]
        for k in range(rounds)
        for ring, (_, cuts) in zip(rings, chosen, strict=True)
    ]
    path = []
    for leg, following in zip(legs, [*legs[1:], legs[0]], strict=True):
        path += [leg, subdivided(workspace.router.between(leg[-1], following[0]), _TRANSIT_SPACING)]
    return np.vstack(path)


def _cuts(away: Floats, times: int, rounds: int) -> tuple[float, Ints]:
    """The summed distance of the cuts that part `times` laps in `rounds`, and those cuts."""
    size = len(away)
    play = 0 if times == rounds else int(_PLAY * size * times / rounds)
    even = np.arange(rounds) * times * size // rounds
    nearest = ndimage.minimum_filter1d(away, 2 * play + 1, mode="wrap")
    first = int(np.argmin(sum(np.roll(nearest, -cut) for cut in even)))
    options = first + even[:, None] + np.arange(-play, play + 1)
    cuts = options[np.arange(rounds), away[options % size].argmin(axis=1)]
    return float(away[cuts % size].sum()), np.append(cuts, cuts[0] + times * size)
