"""The page's curves over time, in percent of a box, so that the lettering keeps its size."""

from __future__ import annotations

import math
from datetime import datetime, timezone
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from epc_coverage.arrays import Floats
from epc_coverage.results.round_times import round_interval
from epc_coverage.scenario.hours import DAY_S

if TYPE_CHECKING:
    from epc_coverage.results.scoring.score import Score

_MOST_TIME_TICKS = 6
_UNITS = (DAY_S, "d"), (3600, "h"), (60, "min"), (1, "s")
# Above the worst scored error. The first lap starts at 1, and would flatten all the rest.
_HEADROOM = 1.5


def number_ticks(low: float, high: float, most: int) -> list[float]:
    ticks = MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=1).tick_values(low, high)
    return [round(float(tick), 12) + 0.0 for tick in ticks if low <= round(tick, 12) <= high]


class Curves(NamedTuple):
    """A run's history. `on_time` is NaN while nothing is due."""

    time: Floats
    error: Floats
    visited: Floats
    on_time: Floats
    # Of the error's axis.
    top: float


def curves(score: Score, least_error: float | None) -> Curves:
    time, error, visited, on_time = np.array(score.history, float).T
    worst = max(error[time >= score.scored_from - 1e-9].max(), least_error or 0, 1e-6)
    return Curves(time, error, visited, on_time, float(min(_HEADROOM * worst, max(worst, 1.0))))


def charts(score: Score, least_error: float | None, origin: datetime | None) -> dict[str, Any]:
    """`origin` is the date of time 0, if the clock was a real one."""
    time, error, visited, on_time, top = curves(score, least_error)
    across = 100 * (time - score.start) / score.duration
    unit, ticks = time_ticks(score, origin, _MOST_TIME_TICKS)

    def line(shares: Floats) -> str:
        points = zip(across, shares, strict=True)
        return " ".join(f"{x:.2f},{100 - 100 * y:.2f}" for x, y in points if not np.isnan(y))

    return {
        "time_ticks": [
            (round(100 * (at - score.start) / score.duration, 2), f"{label} {unit}".strip())
            for at, label in ticks
        ],
        "scored_from": round(max(100 * (score.scored_from - score.start) / score.duration, 0), 2),
        "error_ticks": [(round(100 * t / top, 2), f"{t:g}") for t in number_ticks(0, top, 5)],
        "share_ticks": [(tick, f"{tick}%") for tick in range(0, 101, 25)],
        "error": line(error / top),
        "error_is_cut": error.max() > top,
        "limit": None if least_error is None else line(np.full(time.size, least_error / top)),
        "visited": line(visited),
        "on_time": None if np.isnan(on_time).all() else line(on_time),
    }


def time_ticks(
    score: Score, origin: datetime | None, most: int
) -> tuple[str, list[tuple[float, str]]]:
    """The labels' unit, or "" for times of day in UTC; and each tick's seconds and label."""
    interval = round_interval(score.duration / most)
    offset = origin.timestamp() if origin else 0.0
    start, end = score.start + offset, score.end + offset
    seconds, unit = next(pair for pair in _UNITS if interval >= pair[0])

    def label(time: int) -> str:
        if origin:
            form = "%H:%M:%S" if interval < 60 else "%H:%M" if time % DAY_S else "%d %b"
            return datetime.fromtimestamp(time, timezone.utc).strftime(form)
        return str(time // seconds)

    times = range(math.ceil(start / interval) * interval, math.floor(end) + 1, interval)
    return "" if origin else unit, [(time - offset, label(time)) for time in times]
