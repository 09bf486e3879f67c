"""Runs jobs on this computer, each in a process of its own, so one that dies harms no other."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple

from epc_coverage.study.job import Death, Job, Outcome, outcome_of, perform
from epc_coverage.study.software import Needs, software_for

# A forked process inherits the loaded modules and compiled loops, which saves seconds a job.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM


class _Running(NamedTuple):
    """A job under way, and the pool and the folder that it has to itself."""

    pool: Any
    future: Future[Any]
    scratch: str


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """Python swallows a Ctrl-C that comes during a fork, so it waits until the block has ended."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class LocalCores:
    """A `Runner`."""

    def __init__(self) -> None:
        self._running: dict[Job, _Running] = {}
        # A pool takes a moment to stop, in which the next job can begin.
        self._ended: list[_Running] = []
        self._libraries: dict[str, dict[str, str]] = {}

    def admit(self, needs: str) -> list[dict[str, str]]:
        self._libraries[needs] = software_for(Needs.from_json(needs).plugins).libraries
        return [self._libraries[needs]]

    def slots(self) -> int:
        return cores()

    @_signals_held()
    def run_only(self, jobs: list[Job]) -> None:
        # Imported here, since every command loads this module and few run jobs.
        from pebble import ProcessPool

        stopped = [self._running.pop(job) for job in self._running.keys() - jobs]
        stopped, self._ended = stopped + self._ended, []
        for each in stopped:
            each.pool.stop()
        for job in jobs:
            if job not in self._running:
                scratch = tempfile.mkdtemp(prefix="epc-")
                # A shared pool would fork from a thread of its own, and so copy any lock that
                # this thread holds, such as numba's. A new pool forks from here.
                pool = ProcessPool(1, 0, _prepare_process, [scratch], _CONTEXT)
                self._running[job] = _Running(pool, pool.schedule(perform, [job]), scratch)
        for each in stopped:
            each.pool.join()
            shutil.rmtree(each.scratch, ignore_errors=True)

    def ended(self) -> dict[Job, Outcome]:
        # A pool whose process dies before it takes the job leaves the future open.
        wait([each.future for each in self._running.values()], 1.0, FIRST_COMPLETED)
        ended = {
            job: self._outcome(job, future)
            for job, (pool, future, _) in self._running.items()
            if future.done() or not pool.active
        }
        with _signals_held():
            self._ended += [self._running.pop(job) for job in ended]
        return ended

    def close(self) -> None:
        self.run_only([])

    def _outcome(self, job: Job, future: Future[Any]) -> Outcome:
        error = future.exception() if future.done() else ChildProcessError("it never took its job")
        if error is None:
            return outcome_of(future.result(), self._libraries[job.needs])
        status = getattr(error, "exitcode", None)
        return death_by(repr(error) if status is None else status)


def death_by(cause: int | str) -> Death:
    """`cause` is an exit status, or words."""
    if isinstance(cause, int):
        cause = (cause < 0 and signal.strsignal(-cause)) or f"status {cause}"
    return Death(f"Its process ended without a result ({cause}).")


def cpu_seconds() -> float:
    """Of this process, and of its children that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _prepare_process(scratch: str) -> None:
    # The pool stops a job with this signal, and a handler would wait for a compiled loop to end.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
    tempfile.tempdir = scratch
    threading.Thread(target=_exit_with_parent, args=[scratch], daemon=True).start()
    # What a plug-in prints must not end up among the figures.
    sys.stdout = sys.stderr


def _exit_with_parent(scratch: str) -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)
