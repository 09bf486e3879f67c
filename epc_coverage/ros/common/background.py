"""Work that a node keeps off its callback thread."""

from __future__ import annotations

import functools
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from rclpy.node import Node

Value = TypeVar("Value")

_FINISH_WORK_S = 2.0
# Most searches end within this, and then cost the robot no step.
_BRIEF_S = 0.02


class Background:
    """Threads whose results come back on the node's callback thread."""

    def __init__(self, node: Node) -> None:
        self._lock, self._is_closed = threading.Lock(), False
        self._workers: list[threading.Thread] = []
        self._writer = ThreadPoolExecutor(1)
        # A route must not queue behind the distances to the dock.
        self._searchers = ThreadPoolExecutor(4)
        self._completions: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._wake = node.create_guard_condition(self._complete)

    def run(self, work: Callable[[], Value], then: Callable[[Value], None]) -> None:
        """`then` runs on the callback thread, where an exception from `work` is raised too."""
        worker = threading.Thread(target=self._work, args=(work, then), daemon=True)
        self._workers = [*filter(threading.Thread.is_alive, self._workers), worker]
        worker.start()

    def search(self, work: Callable[[], Value]) -> Future[Value]:
        """For a control step, which looks at the result again in later steps."""
        job = self._searchers.submit(work)
        wait([job], _BRIEF_S)
        return job

    def write(self, write: Callable[[], object]) -> Future[None]:
        """In the order of the calls, and before the node ends."""
        return self._writer.submit(self._work, write, lambda _: None)

    def hand_over(self, callback: Callable[[], None]) -> None:
        """From any thread to the callback thread."""
        self._completions.put(callback)
        with self._lock:
            if not self._is_closed:
                self._wake.trigger()

    def close(self) -> None:
        self._writer.shutdown()
        self._searchers.shutdown(cancel_futures=True)
        with self._lock:
            self._is_closed = True
        # A thread that is still in compiled code at exit can crash the process.
        for worker in self._workers:
            worker.join(_FINISH_WORK_S)

    def _work(self, work: Callable[[], Value], then: Callable[[Value], None]) -> None:
        try:
            self.hand_over(functools.partial(then, work()))
        except Exception as error:
            self.hand_over(functools.partial(_raise, error))

    def _complete(self) -> None:
        while not self._completions.empty():
            self._completions.get()()


def _raise(error: Exception) -> None:
    raise error
