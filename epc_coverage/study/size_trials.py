"""Judges one fleet against a target, from as many seeds as that takes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from epc_coverage.errors import EpcError
from epc_coverage.scenario.model import Scenario
from epc_coverage.study.job import Failure
from epc_coverage.study.targets import OnTime, Target
from epc_coverage.study.trial import Summary, Trial, result_of, seed_matters
from epc_coverage.study.workers import Workers

# A size must pass from the first number of seeds, and from the second if it is close.
SEEDS, SEEDS_IF_CLOSE = 2, 4
# Close is within this share of the allowed shortfall, or within twice the range of the seeds.
_CLOSE = 0.1


@dataclass(frozen=True)
class SizeRow:
    """One fleet as tried. The figures are from the worst of the seeds."""

    robots: int
    failed: int
    seeds: list[int]
    error: float
    on_time: float | None
    visited: float
    passes: bool
    # Whether another seed might well give the other verdict.
    close: bool
    # Of the zones within reach, the one that was least on time.
    worst_zone: str | None = None
    worst_on_time: float | None = None
    flat_batteries: int = 0
    # The listed robot whose like would help most.
    most_needed: str = ""

    def figure(self, target: Target) -> float:
        return _figure(vars(self), target)


def trials_of(scenario: Scenario, seed: int, duration: float) -> list[Trial]:
    seeds = range(SEEDS_IF_CLOSE if seed_matters(scenario) else 1)
    return [Trial(scenario, seed + k, duration) for k in seeds]


def judge_fleet(
    workers: Workers,
    trials: Sequence[Trial],
    target: Target,
    failed: int = 0,
    likely: Callable[[Sequence[Trial], int], Sequence[Trial]] = lambda rest, _: rest,
) -> SizeRow:
    """`likely` gets the trials still to come and how many have begun. It says what to run ahead."""
    size, allowed = len(trials[0].scenario.robots), target.shortfall(target.value)
    runs: list[Summary] = []
    for count, trial in enumerate(trials, 1):
        run = result_of(
            workers, trial, likely(trials[count:SEEDS] if count < SEEDS else trials[count:], count)
        )
        if isinstance(run, Failure):
            raise EpcError(f"The run of {size} robots from seed {trial.seed}: {run.reason}")
        runs.append(run)
        shortfalls = [target.shortfall(_figure(each, target)) for each in runs]
        margin, flat = allowed - max(shortfalls), run["incidents"]["flat"]
        close = abs(margin) < max(_CLOSE * allowed, 2 * float(np.ptp(shortfalls)))
        if margin < 0 or flat or (count >= SEEDS and not close):
            break
    worst = runs[int(np.argmax(shortfalls))]
    figures = "error", "on_time", "visited", "worst_zone", "worst_on_time", "most_needed"
    return SizeRow(
        size,
        failed,
        [run["seed"] for run in runs],
        passes=margin >= 0 and not flat,
        close=close and len(trials) > 1,
        flat_batteries=flat,
        **{key: worst[key] for key in figures},
    )


def _figure(run: Summary, target: Target) -> float:
    """Deadlines must be met in every zone, or a large hall would hide a small room."""
    keys = ("on_time", "worst_on_time") if isinstance(target, OnTime) else ("error",)
    return float(min((run[key] for key in keys if run[key] is not None), default=0.0))
