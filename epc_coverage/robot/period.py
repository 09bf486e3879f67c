"""Something that a component does at intervals, by the time that it is given."""

from __future__ import annotations

import math

from epc_coverage.geometry.grid import SLACK


class Period:
    """Says when an interval has passed."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._began = seconds, -math.inf

    def is_due(self, now: float) -> bool:
        """True begins the next interval. So does a clock that went back."""
        if 0 <= now - self._began < self._seconds - SLACK:
            return False
        self._began = now
        return True
