"""Runs the trials, and finds their results again."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from epc_coverage.errors import EpcError
from epc_coverage.robot.warm_up import warm_up
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Scenario
from epc_coverage.study.job import Failure, Json
from epc_coverage.study.paper.covering import Coverage, FieldSample, cover
from epc_coverage.study.paper.sites import scenario_path, site_of
from epc_coverage.study.paper.splitting import Split, split
from epc_coverage.study.paper.trials import MAPS, PaperRun
from epc_coverage.study.workers import Workers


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
    trials: Sequence[PaperRun], workers: Workers, on_done: Callable[[], object] = lambda: None
) -> Results:
    """The results do not depend on the workers."""
    floors = {floor: read_scenario(scenario_path(floor)) for floor in {t.floor for t in trials}}
    # The paper's floors have no hours, so that how long a run lasts does not matter.
    jobs = [workers.job(paper_job, floors[t.floor], 0, **asdict(t)) for t in trials]
    # Compiled once here, the loops need not be compiled by every process at the same time.
    for trial in {t.planner: t for t in trials if t.steps and workers.is_local}.values():
        warm_up(site_of(trial), 0)
    done = {}
    for trial, job in zip(trials, jobs, strict=True):
        if isinstance(result := workers.result(job, jobs), Failure):
            raise EpcError(f"The run of {trial.law} on {trial.floor}: {result.reason}")
        done[trial] = _coverage_in(result) if trial.steps else _split_in(result)
        on_done()
    return Results(done)


def paper_job(scenario: Scenario, **fields: Any) -> Json:
    trial = PaperRun(**fields)
    site = site_of(trial, scenario)
    measured = vars(cover(site, trial.steps) if trial.steps else split(site))
    return {key: v.tolist() if isinstance(v, np.ndarray) else v for key, v in measured.items()}


def _split_in(result: Json) -> Split:
    return replace(Split(**result), owners=np.array(result["owners"]))


def _coverage_in(result: Json) -> Coverage:
    samples = [FieldSample(*sample) for sample in result["samples"]]
    return Coverage(samples, result["head_start"], np.array(result["visits"]))
