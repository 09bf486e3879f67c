"""How far the poses that the robots steer by lie from the true ones."""

from __future__ import annotations

import itertools
import math
from collections import Counter

# Errors are counted in bins that are each 0.2% wider than the last, from 0.1 mm up.
_SMALLEST_M, _BINS_PER_E = 1e-4, 500


class PoseError:
    """The mean and the 95th percentile of any number of errors, in bounded memory."""

    def __init__(self) -> None:
        self._sum = 0.0
        self._bins: Counter[int] = Counter()

    def add(self, metres: float) -> None:
        self._sum += metres
        is_tiny = metres < _SMALLEST_M
        self._bins[-1 if is_tiny else round(_BINS_PER_E * math.log(metres / _SMALLEST_M))] += 1

    def figures(self) -> dict[str, float | None]:
        """None if no robot ever claimed to know its pose."""
        if not (count := self._bins.total()):
            return {"mean": None, "p95": None}
        bins = sorted(self._bins)
        so_far = itertools.accumulate(self._bins[place] for place in bins)
        place = next(k for k, below in zip(bins, so_far, strict=True) if below >= 0.95 * count)
        p95 = 0.0 if place < 0 else _SMALLEST_M * math.exp(place / _BINS_PER_E)
        return {"mean": round(self._sum / count, 5), "p95": round(p95, 5)}
