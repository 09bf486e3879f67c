"""The page's curves over time, in percent of a box, so that the lettering keeps its size."""

from __future__ import annotations

import math
from datetime import datetime, timezone
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from epc_coverage.arrays import Floats
from epc_coverage.results.round_times import round_interval
from epc_coverage.scenario.hours import DAY_S

if TYPE_CHECKING:
    from epc_coverage.results.scoring.score import Score

_MOST_TIME_TICKS = 6
# Above the worst scored error. The first lap starts at 1, and would flatten all the rest.
_HEADROOM = 1.5


def number_ticks(low: float, high: float, most: int) -> list[float]:
    ticks = MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=1).tick_values(low, high)
    return [round(float(tick), 12) + 0.0 for tick in ticks if low <= round(tick, 12) <= high]


def charts(score: Score, least_error: float | None, origin: datetime | None) -> dict[str, Any]:
    """`origin` is the date of time 0, if the clock was a real one."""
    time, error, visited, on_time = np.array(score.history, float).T
    across = 100 * (time - score.start) / score.duration
    worst = max(error[time >= score.scored_from - 1e-9].max(), least_error or 0, 1e-6)
    top = float(min(_HEADROOM * worst, max(worst, 1.0)))

    def line(shares: Floats) -> str:
        points = zip(across, shares, strict=True)
        return " ".join(f"{x:.2f},{100 - 100 * y:.2f}" for x, y in points if not np.isnan(y))

    return {
        "time_ticks": _time_ticks(score, origin),
        "scored_from": round(max(100 * (score.scored_from - score.start) / score.duration, 0), 2),
        "error_ticks": [(round(100 * t / top, 2), f"{t:g}") for t in number_ticks(0, top, 5)],
        "share_ticks": [(tick, f"{tick}%") for tick in range(0, 101, 25)],
        "error": line(error / top),
        "error_is_cut": error.max() > top,
        "limit": None if least_error is None else line(np.full(time.size, least_error / top)),
        "visited": line(visited),
        "on_time": None if np.isnan(on_time).all() else line(on_time),
    }


def _time_ticks(score: Score, origin: datetime | None) -> list[tuple[float, str]]:
    interval = round_interval(score.duration / _MOST_TIME_TICKS)
    offset = origin.timestamp() if origin else 0.0
    start, end = score.start + offset, score.end + offset

    def label(time: int) -> str:
        if origin:
            form = "%H:%M:%S" if interval < 60 else "%H:%M" if time % DAY_S else "%d %b"
            return datetime.fromtimestamp(time, timezone.utc).strftime(form)
        units = (DAY_S, "d"), (3600, "h"), (60, "min"), (1, "s")
        return next(f"{time // seconds} {unit}" for seconds, unit in units if interval >= seconds)

    times = range(math.ceil(start / interval) * interval, math.floor(end) + 1, interval)
    return [(round(100 * (time - start) / score.duration, 2), label(time)) for time in times]
