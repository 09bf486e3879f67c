"""Long work that must not hold up a plan."""

import contextlib
import os
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import TypeVar

Result = TypeVar("Result")

_this_thread = threading.local()
# A simulated fleet would otherwise run one heavy job per robot, and starve its own steps.
_HEAVY_JOBS = threading.BoundedSemaphore(os.cpu_count() or 1)


def in_background(work: Callable[[], Result], is_heavy: bool = False) -> Future[Result]:
    """Take the result at a fixed point of the run, not when it is ready, so that runs repeat.

    The work ends at its next `stop_if_abandoned` once the future is cancelled or the program ends.
    """
    # It is never marked as running, so that it can be cancelled until it is done.
    future: Future[Result] = Future()

    def run() -> None:
        _this_thread.future = future
        try:
            with _HEAVY_JOBS if is_heavy else contextlib.nullcontext():
                stop_if_abandoned()
                result = work()
        except BaseException as error:
            if future.set_running_or_notify_cancel():
                future.set_exception(error)
        else:
            if future.set_running_or_notify_cancel():
                future.set_result(result)

    # A daemon thread would be killed at exit, which can abort the process inside C++ code.
    threading.Thread(target=run, daemon=False).start()
    return future


def stop_if_abandoned() -> None:
    """For long work to call now and then. Outside `in_background` it does nothing."""
    future = getattr(_this_thread, "future", None)
    if future and (future.cancelled() or not threading.main_thread().is_alive()):
        raise CancelledError
