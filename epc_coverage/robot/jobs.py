"""Slow work that a control step starts, and does not wait for."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")
# Starts some work: on another thread in a node, and at once in the simulator.
Submit = Callable[[Callable[[], Any]], Future[Any]]


def run_now(work: Callable[[], Result]) -> Future[Result]:
    done: Future[Result] = Future()
    done.set_result(work())
    return done


class LatestResult(Generic[Result]):
    """The newest finished result of a slow function whose input changes now and then."""

    def __init__(self, submit: Submit) -> None:
        self._submit = submit
        self._input: object = None
        self._job: Future[Result] | None = None
        self._result: Result | None = None

    def get(self, given: Any, work: Callable[[Any], Result]) -> Result | None:
        """`work(given)` if that has finished, else an earlier result, or None."""
        self._collect()
        if self._job is None and given is not self._input:
            self._input, self._job = given, self._submit(lambda: work(given))
            self._collect()
        return self._result

    def _collect(self) -> None:
        if self._job and self._job.done():
            self._result, self._job = self._job.result(), None
