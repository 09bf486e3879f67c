"""Which runs each of the paper's experiments needs."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from epc_coverage.scenario.model import Scenario

MAPS = ("open_rooms", "rooms", "spiral", "maze")
W, WG, VORONOI, DEFAULT_LAW = "weights", "generators", "voronoi", Scenario.law
PAPER_TRIALS = 10
# The paper shows one run of each kind of coverage.
MOST_COVERAGE_TRIALS = 3
SIMULATION_STEPS, EXPERIMENT_STEPS = 2500, 1500
DECAY_A, DECAY_B = 0.9995, 0.995


@dataclass(frozen=True)
class PaperRun:
    """One run of config/paper_`floor`.yaml. Without `steps`, the robots only split the floor."""

    floor: str
    law: str
    start_seed: int
    # Places the dip of the decay; without it, the dip is in the middle.
    dip_seed: int | None = None
    # The same everywhere, in place of the dip.
    even_decay: float | None = None
    steps: int = 0

    @property
    def planner(self) -> str:
        return Scenario.planner if self.law == DEFAULT_LAW else "bellman-ford"


def trials_for(experiments: Iterable[str], seeds: Sequence[int]) -> list[PaperRun]:
    """Each only once, the longest first, so that no core is left with a long one at the end."""
    wanted = dict.fromkeys(trial for name in experiments for trial in EXPERIMENTS[name](seeds))
    return sorted(wanted, key=lambda trial: -trial.steps)


def _splits(seeds: Sequence[int]) -> list[PaperRun]:
    cases = list(itertools.product(MAPS, (W, WG, DEFAULT_LAW), seeds))
    return [PaperRun(floor, law, seed) for floor, law, seed in cases] + [
        PaperRun(floor, law, seeds[0], dip_seed=seed) for floor, law, seed in cases
    ]


def _voronoi(seeds: Sequence[int]) -> list[PaperRun]:
    laws = VORONOI, WG, DEFAULT_LAW
    splits = [PaperRun("rooms", law, seed) for law in laws for seed in seeds]
    return splits + _rooms_covered(seeds, laws)


def _rooms_covered(seeds: Sequence[int], laws: Sequence[str] = (WG, DEFAULT_LAW)) -> list[PaperRun]:
    cases = itertools.product(laws, seeds[:MOST_COVERAGE_TRIALS])
    return [PaperRun("rooms", law, seed, steps=SIMULATION_STEPS) for law, seed in cases]


def _lab_covered(seeds: Sequence[int], *decays: float) -> list[PaperRun]:
    cases = itertools.product(decays, (WG, DEFAULT_LAW), seeds[:MOST_COVERAGE_TRIALS])
    return [
        PaperRun("experiment", law, seed, even_decay=decay, steps=EXPERIMENT_STEPS)
        for decay, law, seed in cases
    ]


EXPERIMENTS: dict[str, Callable[[Sequence[int]], list[PaperRun]]] = {
    "disconnected": _splits,
    "rounds": _splits,
    "voronoi": _voronoi,
    "error": _rooms_covered,
    "a": lambda seeds: _lab_covered(seeds, DECAY_A),
    # The paper describes B by how it differs from A.
    "b": lambda seeds: _lab_covered(seeds, DECAY_A, DECAY_B),
}
