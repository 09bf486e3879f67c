"""Decides which of a study's jobs run when, tries again those that die, and keeps the results."""

from __future__ import annotations

import contextlib
import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from epc_coverage.extras import require_extra
from epc_coverage.scenario.bundle import pack
from epc_coverage.scenario.model import Scenario
from epc_coverage.study.job import Death, Failure, Finished, Job, Json, Outcome, Runner
from epc_coverage.study.kept_runs import FOLDER_VARIABLE, KeptRuns
from epc_coverage.study.local_cores import LocalCores
from epc_coverage.study.software import Needs, software_for

# After so many deaths a job runs alone. Only then can another be blamed on it.
_DEATHS_IN_COMPANY = 2

Tell = Callable[[str], object]


@contextlib.contextmanager
def study_workers(
    at_once: int | None = None, cluster: str | None = None, tell: Tell = lambda _: None
) -> Iterator[Workers]:
    """For one study. Its finished runs stay on disk unless the block ends without an exception."""
    runner: Runner
    if cluster is None:
        runner = LocalCores()
    else:
        require_extra("cluster", "--cluster")
        from epc_coverage.study.cluster import Cluster

        runner = Cluster(cluster, tell)
    workers = Workers(runner, at_once, tell)
    try:
        with contextlib.closing(runner):
            yield workers
    except BaseException:
        workers.tell_what_is_kept()
        raise
    workers.forget_runs()


class Workers:
    """Runs the job that is asked for, and works ahead on others."""

    def __init__(self, runner: Runner, at_once: int | None, tell: Tell) -> None:
        self._runner, self._at_once, self._tell = runner, at_once, tell
        self.is_local = isinstance(runner, LocalCores)
        # Of the runs that were not made by this process's children.
        self.cpu_s_elsewhere = 0.0
        self._packed: dict[tuple[Scenario, float], tuple[str, str]] = {}
        # By a job's needs, the libraries with which a kept run may have been made.
        self._libraries: dict[str, list[dict[str, str]]] = {}
        self._running: list[Job] = []
        self._done: dict[Job, Json | Failure] = {}
        self._deaths: Counter[Job] = Counter()
        self._store = KeptRuns()
        self._looked_up: set[Job] = set()
        self._kept, self._told = 0, set[str]()

    def job(
        self, work: Callable[..., Json], scenario: Scenario, span_s: float, **arguments: Any
    ) -> Job:
        """To call `work` with the scenario and the arguments. It simulates up to `span_s`."""
        if (scenario, span_s) not in self._packed:
            self._packed[scenario, span_s] = pack(scenario), Needs.of(scenario, span_s).as_json()
        bundle, needs = self._packed[scenario, span_s]
        if needs not in self._libraries:
            self._libraries[needs] = self._runner.admit(needs)
        name = f"{work.__module__}:{work.__name__}"
        return Job(name, json.dumps(arguments), bundle, str(scenario.source), needs)

    def result(self, job: Job, likely_next: Iterable[Job] = ()) -> Json | Failure:
        """Idle workers work ahead on `likely_next`, in order. Any other job is given up."""
        wanted = list(dict.fromkeys([job, *likely_next]))
        for each in wanted:
            self._look_up(each)
        while job not in self._done:
            self._running = self._choose([each for each in wanted if each not in self._done])
            self._runner.run_only(self._running)
            for each, outcome in self._runner.ended().items():
                self._running.remove(each)
                self._take(each, outcome)
        return self._done[job]

    def tell_what_is_kept(self) -> None:
        if self._kept:
            self._tell(
                f"Finished runs kept in {self._store.folder}: {self._kept}. "
                "Give the same command again to resume."
            )

    def forget_runs(self) -> None:
        self._store.forget(self._looked_up)

    def _choose(self, due: list[Job]) -> list[Job]:
        """The first of `due` is the one that is waited for."""
        under_way = [job for job in self._running if job in due]
        if suspects := [job for job in due if self._deaths[job] >= _DEATHS_IN_COMPANY]:
            return under_way or suspects[:1]
        # Work that is under way is kept, unless the job itself needs its place.
        ranked = list(dict.fromkeys([due[0], *under_way, *due]))
        return ranked[: self._at_once or self._runner.slots()]

    def _look_up(self, job: Job) -> None:
        if job in self._looked_up:
            return
        self._looked_up.add(job)
        if (run := self._store.find(job)) and run.libraries in self._libraries[job.needs]:
            self._tell_once(f"Resuming from the finished runs in {self._store.folder}.")
            self._done[job] = run.result
            self._kept += 1
            self.cpu_s_elsewhere += run.cpu_s

    def _take(self, job: Job, outcome: Outcome) -> None:
        if isinstance(outcome, Finished):
            self._keep(job, outcome)
            self._done[job] = outcome.result
            self.cpu_s_elsewhere += 0 if self.is_local else outcome.cpu_s
        elif isinstance(outcome, Death) and self._deaths[job] < _DEATHS_IN_COMPANY:
            self._deaths[job] += _DEATHS_IN_COMPANY if outcome.is_repeated else 1
        else:
            self._done[job] = Failure(outcome.reason)

    def _keep(self, job: Job, run: Finished) -> None:
        needs = Needs.from_json(job.needs)
        if self.is_local and needs.plugins:
            # A run may have imported or read what was edited after the study began.
            now = software_for(needs.plugins)
            if (now.code, now.libraries) != (needs.code, run.libraries):
                self._tell_once("Code has changed during this study, so its runs are not kept.")
                return
        try:
            self._store.keep(job, run)
            self._kept += 1
        except OSError as error:
            self._tell_once(
                f"Runs cannot be kept in {self._store.folder} ({error.strerror}), so this study "
                f"could not resume. Set {FOLDER_VARIABLE} to a folder that you can write."
            )

    def _tell_once(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._tell(text)
