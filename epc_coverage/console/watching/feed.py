"""Publishes each part of the page as often as it changes, within its share of the bandwidth."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

# A part may take at most this share of the worker's time.
_MOST_LOAD = 0.1


@dataclass
class _Part:
    make: Callable[[], object]
    period_s: float
    bytes_per_s: float
    due: float = -math.inf
    last: object = None


class Feed:
    """Goes by the wall clock."""

    def __init__(self, publish: Callable[[str, object], int]) -> None:
        self._publish, self._parts = publish, dict[str, _Part]()

    def add(
        self, name: str, make: Callable[[], object], period_s: float, bytes_per_s: float = math.inf
    ) -> None:
        """`make` may return None while there is nothing new."""
        self._parts[name] = _Part(make, period_s, bytes_per_s)

    def hasten(self) -> None:
        """An operator has done something, and looks for its effect."""
        for part in self._parts.values():
            part.due = min(part.due, time.monotonic() + min(part.period_s, 0.5))

    def send_due(self) -> None:
        for name, part in self._parts.items():
            if (began := time.monotonic()) < part.due:
                continue
            worked, value, size = time.thread_time(), part.make(), 0
            if value is not None and value != part.last:
                part.last, size = value, self._publish(name, value)
            load_s = min((time.thread_time() - worked) / _MOST_LOAD, 4 * part.period_s)
            part.due = began + max(part.period_s, size / part.bytes_per_s, load_s)
