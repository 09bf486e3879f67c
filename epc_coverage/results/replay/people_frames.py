"""Every simulated person's place at even intervals."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.geometry.grid import SLACK

_MOST_PLACES, _SHORTEST_INTERVAL_S = 100_000, 0.5


class PeopleFrames(NamedTuple):
    """The people of a replay."""

    interval: float
    # x and y, each by person and frame; NaN where the place is not known.
    places: Floats


def people_frames(
    rows: Iterable[tuple[float, str, float, float]], count: int, start: float, end: float
) -> PeopleFrames:
    """`rows` are those of people.csv. A frame has the last place at or before its time."""
    last = min(math.ceil((end - start) / _SHORTEST_INTERVAL_S), _MOST_PLACES // max(count, 1))
    interval, places = (end - start) / last, np.full((2, count, last + 1), np.nan)
    numbers: dict[str, int] = {}
    for time, person, x, y in rows:
        if (frame := max(math.ceil((time - SLACK - start) / interval), 0)) > last:
            break
        if (number := numbers.setdefault(person, len(numbers))) < count:
            places[:, number, frame] = x, y
    return PeopleFrames(interval, places[:, : len(numbers)])
