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
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, Generic, TypeVar

from epc_coverage.errors import EpcError

Job = TypeVar("Job", bound=Hashable)
Result = TypeVar("Result")

# A forked process inherits the loaded modules and compiled loops, which saves seconds a job.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


@dataclass(frozen=True)
class Failure:
    reason: str


class Workers(Generic[Job, Result]):
    """Call `close`, which ends every process. Unlike a pool's jobs, these can be given up."""

    def __init__(self, work: Callable[[Job], Result], at_once: int | None = None) -> None:
        self._work, self._at_once = work, at_once or _cores()
        self._running: dict[Job, tuple[BaseProcess, Connection]] = {}
        self._done: dict[Job, Result | Failure] = {}

    def result(self, job: Job, likely_next: Iterable[Job] = ()) -> Result | Failure:
        """Idle cores work ahead on `likely_next`, in order. Any other job is given up."""
        wanted = list(dict.fromkeys([job, *likely_next]))
        while job not in self._done:
            due = [each for each in wanted if each not in self._done]
            # Work that is under way is kept, unless the job itself needs its core.
            due.sort(key=lambda each: (each != job, each not in self._running))
            due = due[: self._at_once]
            for other in self._running.keys() - due:
                self._end(other)
            for other in due:
                if other not in self._running:
                    self._start(other)
            # A job's own children may hold its pipes open after it has died.
            wait([pipe for _, pipe in self._running.values()], timeout=1.0)
            self._collect()
        return self._done[job]

    def close(self) -> None:
        with _signals_held():
            for job in list(self._running):
                self._end(job)

    def _start(self, job: Job) -> None:
        ours, theirs = _CONTEXT.Pipe(duplex=False)
        process = _CONTEXT.Process(target=_serve, args=(self._work, job, theirs))
        with _signals_held(), theirs:
            process.start()
            self._running[job] = process, ours

    def _collect(self) -> None:
        for job, (process, pipe) in list(self._running.items()):
            if process.is_alive() and not pipe.poll():
                continue
            with contextlib.suppress(EOFError, OSError):
                if pipe.poll():
                    self._done[job] = pipe.recv()
            self._end(job)
            status = process.exitcode or 0
            cause = signal.strsignal(-status) if status < 0 else f"status {status}"
            self._done.setdefault(job, Failure(f"Its process ended without a result ({cause})."))

    def _end(self, job: Job) -> None:
        process, pipe = self._running[job]
        process.kill()
        process.join()
        pipe.close()
        del self._running[job]


def cpu_seconds() -> float:
    """Of this process, and of its children that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(work: Callable[[Job], Result], job: Job, pipe: Connection) -> None:
    # Ctrl-C is for the parent, which ends this process.
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN if number == signal.SIGINT else signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    # What a plug-in prints must not end up among the figures.
    sys.stdout = sys.stderr
    result: Result | Failure
    try:
        result = work(job)
    except Exception as error:
        result = Failure(str(error) if isinstance(error, EpcError) else repr(error))
    pipe.send(result)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
