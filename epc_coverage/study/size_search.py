"""Which fleet size to try next, until the smallest that suffices is known or there is none."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

# More robots are of no use once this many larger fleets in a row have done no better.
_STALLS = 2
# Better is to close this share of the gap to the target, or to add this share to what is held.
_GAP_CLOSED, _HELD_ADDED = 0.1, 0.05
_LEAST_GROWTH, _MOST_GROWTH = 1.1, 2.0


class Verdict(NamedTuple):
    """Whether a fleet of one size meets the target."""

    passes: bool
    # From 0 for a perfect fleet to 1 for none, and about how many times larger the fleet must be.
    shortfall: float
    growth: float


def smallest_fleet(
    judge: Callable[[int], Verdict], first: int, fits: Callable[[int], bool], allowed: float
) -> int | None:
    """A size that passes while one fewer fails, both as judged; or None."""
    fails, size, best, stalls = 0, first, 1.0, 0
    while not (verdict := judge(size)).passes:
        closer = verdict.shortfall - allowed < (1 - _GAP_CLOSED) * (best - allowed)
        fuller = 1 - verdict.shortfall > (1 + _HELD_ADDED) * (1 - best)
        stalls = 0 if closer or fuller else stalls + 1
        if stalls == _STALLS or not fits(size + 1):
            return None
        fails, best = size, min(best, verdict.shortfall)
        guess = round(size * min(verdict.growth, _MOST_GROWTH))
        size = next(filter(fits, range(max(guess, math.ceil(size * _LEAST_GROWTH)), size, -1)))
    while size - fails > 1:
        # Below the physical limit, where the search began, the next size is all but sure to fail.
        smaller = (size + fails + 1) // 2 if fails else size - 1
        if judge(smaller).passes:
            size = smaller
        else:
            fails = smaller
    return size
