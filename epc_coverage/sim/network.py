"""Carries the robots' messages, and loses, delays and doubles them as the scenario's events say."""

from __future__ import annotations

import heapq
import itertools
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

from epc_coverage.geometry.grid import SLACK
from epc_coverage.scenario.events import NetworkFault

Message = TypeVar("Message")


class Network(Generic[Message]):
    """A broadcast network with seeded faults."""

    def __init__(self, names: Sequence[str], seed: int) -> None:
        self._names, self._random = names, random.Random(seed)
        self._in_flight: list[tuple[float, int, int, Message]] = []
        self._order = itertools.count()
        # Those that hold now. They add up.
        self.faults: Sequence[NetworkFault] = ()

    @property
    def is_perfect(self) -> bool:
        return not (self.faults or self._in_flight)

    def broadcast(self, sender: int, message: Message, now: float) -> None:
        """To the others."""
        for receiver in range(len(self._names)):
            if receiver != sender:
                for delay in self._delays(self._names[sender], self._names[receiver]):
                    heapq.heappush(
                        self._in_flight, (now + delay, next(self._order), receiver, message)
                    )

    def drop(self, is_lost: Callable[[Message], bool]) -> None:
        self._in_flight = sorted(each for each in self._in_flight if not is_lost(each[3]))

    def arrivals(self, now: float) -> Iterator[tuple[int, Message]]:
        """Each with its receiver."""
        while self._in_flight and self._in_flight[0][0] <= now + SLACK:
            yield heapq.heappop(self._in_flight)[2:]

    def _delays(self, sender: str, receiver: str) -> list[float]:
        """Of each copy that arrives."""
        draw, delays = self._random.random, [0.0]
        for fault in self.faults:
            if (sender in fault.cut_off) != (receiver in fault.cut_off):
                return []
            delays *= 1 + (draw() < fault.doubling)
            delays = [delay + fault.delay * draw() for delay in delays if draw() >= fault.loss]
        return delays
