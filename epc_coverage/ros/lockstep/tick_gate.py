"""In a simulated run, a node acts on a tick only when it has all of that tick's messages."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any


def same_time(a: float, b: float) -> bool:
    return _tick(a) == _tick(b)


class TickGate:
    def __init__(self, parts: int) -> None:
        self._parts = parts
        self._waiting: dict[int, dict[Hashable, Any]] = {}

    def put(self, stamp: float, key: Hashable, value: Any) -> dict[Hashable, Any] | None:
        """All parts of a tick by key, when this one completes it."""
        parts = self._waiting.setdefault(_tick(stamp), {})
        parts[key] = value
        return self._waiting.pop(_tick(stamp)) if len(parts) == self._parts else None


def _tick(stamp: float) -> int:
    return round(stamp * 1e6)
