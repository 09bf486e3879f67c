"""The one loop behind `epc simulate`, the Python API, the studies and the benchmarks."""

from __future__ import annotations

import contextlib
import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.partition.law import Outcome
from epc_coverage.results.ground_truth import Scene
from epc_coverage.robot.components.follower import FollowerOptions
from epc_coverage.robot.messages import Beacon, Hazards
from epc_coverage.robot.methods import has_plugin
from epc_coverage.sim.fleet import Fleet
from epc_coverage.world.site import Site

# Called after every step, with every robot's true beacon at its beginning.
Observer = Callable[[list[Beacon], Fleet], object]


class FinalState(NamedTuple):
    """The fleet when a run has ended."""

    truth: list[Beacon]
    outcomes: list[Outcome | None]
    # The flat cells that each live robot keeps clear of.
    obstacles: list[Ints]
    hazards: list[Hazards]


def simulate(
    site: Site,
    seed: int,
    duration: float = math.inf,
    observers: Sequence[Observer] = (),
    until: Callable[[], bool] | None = None,
    options: FollowerOptions | None = None,
) -> FinalState:
    """Runs the fleet from time 0 to `duration`, or to the first step after which `until` holds.

    The site must hold every robot's start. Nothing is kept of a step but what the observers keep.
    """
    steps = duration / site.scenario.step
    with _seeded_globals(seed) if has_plugin(site.scenario) else contextlib.nullcontext():
        fleet = Fleet(site, seed, options)
        for _ in range(round(steps) + 1) if math.isfinite(steps) else itertools.count():
            truth = fleet.tick()
            for observe in observers:
                observe(truth, fleet)
            if until and until():
                break
        return FinalState(truth, fleet.outcomes, fleet.obstacles, fleet.hazards)


def scene_of(fleet: Fleet) -> Scene:
    """At the beginning of the latest step."""
    return Scene(fleet.believed, fleet.people, fleet.contacts)


def each_beacon(take: Callable[[Beacon], object]) -> Observer:
    """An observer that hands over the beacons one by one, as a `Score` wants them."""

    def observe(truth: list[Beacon], _: Fleet) -> None:
        for beacon in truth:
            take(beacon)

    return observe


@contextlib.contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """Plug-ins are promised seeded global generators, and the caller gets its own state back."""
    python_state, numpy_state = random.getstate(), np.random.get_state(legacy=False)  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
