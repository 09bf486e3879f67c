"""Intervals that fall on round times of a clock."""

from __future__ import annotations

import math

from epc_coverage.scenario.hours import DAY_S

_PARTS_OF_60, _PARTS_OF_24 = (1, 2, 5, 10, 15, 20, 30), (1, 2, 3, 6, 12)
_ROUND_S = (
    *_PARTS_OF_60,
    *(60 * minutes for minutes in _PARTS_OF_60),
    *(3600 * hours for hours in _PARTS_OF_24),
)


def round_interval(at_least: float) -> int:
    """In seconds."""
    return next((s for s in _ROUND_S if s >= at_least), DAY_S * math.ceil(at_least / DAY_S))
