"""Runs the trials, and finds their results again."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from epc_coverage.errors import EpcError
from epc_coverage.robot.warm_up import warm_up
from epc_coverage.study.paper.covering import Coverage, cover
from epc_coverage.study.paper.sites import site_of
from epc_coverage.study.paper.splitting import Split, split
from epc_coverage.study.paper.trials import MAPS, PaperRun
from epc_coverage.study.parallel import Failure, Workers


@dataclass(frozen=True)
class Results:
    """The outcome of every trial."""

    by_trial: dict[PaperRun, Split | Coverage]

    def splits(
        self, law: str, floors: Sequence[str] = MAPS, random_dip: bool | None = None
    ) -> list[Split]:
        """From random starts, from random dips, or by default both."""
        return [
            result
            for trial, result in self.by_trial.items()
            if isinstance(result, Split) and trial.law == law and trial.floor in floors
            if random_dip in (None, trial.dip_seed is not None)
        ]

    def coverages(self, law: str, even_decay: float | None = None) -> list[Coverage]:
        """Of Rooms, or with an `even_decay` of the experiment's floor."""
        return [
            result
            for trial, result in self.by_trial.items()
            if isinstance(result, Coverage) and (trial.law, trial.even_decay) == (law, even_decay)
        ]


def run_trials(
    trials: Sequence[PaperRun], workers: int | None, on_done: Callable[[], object] = lambda: None
) -> Results:
    """In so many processes, or in one per core. The results do not depend on it."""
    # Compiled once here, the loops need not be compiled by every process at the same time.
    for trial in {trial.planner: trial for trial in trials if trial.steps}.values():
        warm_up(site_of(trial), 0)
    done = {}
    with contextlib.closing(Workers(run_trial, workers)) as running:
        for trial in trials:
            if isinstance(result := running.result(trial, trials), Failure):
                raise EpcError(f"The run of {trial.law} on {trial.floor}: {result.reason}")
            done[trial] = result
            on_done()
    return Results(done)


def run_trial(trial: PaperRun) -> Split | Coverage:
    site = site_of(trial)
    return cover(site, trial.steps) if trial.steps else split(site)
