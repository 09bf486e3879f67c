"""Runs jobs on all cores, each in a process of its own, so that one that dies harms no other."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from epc_coverage.errors import EpcError

Job = TypeVar("Job", bound=Hashable)
Result = TypeVar("Result")

# A forked process inherits the loaded modules and compiled loops, which saves seconds a job.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM


@dataclass(frozen=True)
class Failure:
    """Stands for the result of a job that raised an exception, or whose process died."""

    reason: str


class _Running(NamedTuple):
    """A job under way, and the pool that it has to itself."""

    pool: Any
    future: Future[Any]


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """Python swallows a Ctrl-C that comes during a fork, so it waits until the block has ended."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Workers(Generic[Job, Result]):
    """Runs the job that is asked for, and works ahead on others. `close` ends every process."""

    def __init__(self, work: Callable[[Job], Result], at_once: int | None = None) -> None:
        self._work, self._at_once = work, at_once or _cores()
        self._running: dict[Job, _Running] = {}
        self._done: dict[Job, Result | Failure] = {}

    def result(self, job: Job, likely_next: Iterable[Job] = ()) -> Result | Failure:
        """Idle cores work ahead on `likely_next`, in order. Any other job is given up."""
        wanted = list(dict.fromkeys([job, *likely_next]))
        while job not in self._done:
            due = [each for each in wanted if each not in self._done]
            # Work that is under way is kept, unless the job itself needs its core.
            due.sort(key=lambda each: (each != job, each not in self._running))
            self._run_only(due[: self._at_once])
            # A pool whose process dies before it takes the job leaves the future open.
            wait([future for _, future in self._running.values()], 1.0, FIRST_COMPLETED)
            for each, (pool, future) in self._running.items():
                if future.done() or not pool.active:
                    self._done[each] = _outcome(future)
        return self._done[job]

    def close(self) -> None:
        self._run_only([])

    @_signals_held()
    def _run_only(self, jobs: list[Job]) -> None:
        # Imported here, since every command loads this module and few run jobs.
        from pebble import ProcessPool

        ended = [self._running.pop(job).pool for job in self._running.keys() - jobs]
        for pool in ended:
            pool.stop()
        for job in jobs:
            if job not in self._running:
                # A shared pool would fork from a thread of its own, and so copy any lock that
                # this thread holds, such as numba's. A new pool forks from here.
                pool = ProcessPool(1, initializer=_prepare_process, context=_CONTEXT)
                self._running[job] = _Running(pool, pool.schedule(_attempt, [self._work, job]))
        for pool in ended:
            pool.join()


def cpu_seconds() -> float:
    """Of this process, and of its children that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _outcome(future: Future[Any]) -> Any:
    error = future.exception() if future.done() else ChildProcessError("it never took its job")
    if error is None:
        return future.result()
    status = getattr(error, "exitcode", None)
    cause = repr(error) if status is None else f"status {status}"
    if status is not None and status < 0:
        cause = signal.strsignal(-status) or cause
    return Failure(f"Its process ended without a result ({cause}).")


def _attempt(work: Callable[[Job], Result], job: Job) -> Result | Failure:
    # As text, since not every exception can be sent to another process.
    try:
        return work(job)
    except Exception as error:
        return Failure(str(error) if isinstance(error, EpcError) else repr(error))


def _prepare_process() -> None:
    # The pool stops a job with this signal, and a handler would wait for a compiled loop to end.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    # What a plug-in prints must not end up among the figures.
    sys.stdout = sys.stderr


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
