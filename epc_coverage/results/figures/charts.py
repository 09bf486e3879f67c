"""The report's curves over time. Lines differ in their dashes, so that they need no colour."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from epc_coverage.results.figures.sheet import Sheet
from epc_coverage.results.page.charts import curves, number_ticks, time_ticks
from epc_coverage.results.page.contents import RunContents

_ERROR, _VISITED, _INK, _SCORED = "#d55e00", "#0072b2", "#1d2126", "0.92"
_ASPECT, _TALLEST_INCHES = 0.6, 2.6
# The room for a tick's label, which is longer if it is a time of day.
_INCHES_PER_NUMBER, _INCHES_PER_CLOCK = 0.4, 0.7


def error_chart(run: RunContents, width_cm: float) -> Figure:
    sheet, history = Sheet(width_cm), curves(run.score, run.limit)
    words = "error, off the scale at first" if history.error.max() > history.top else "error"
    (sheet.keys[words],) = sheet.axes.plot(history.time, history.error, color=_ERROR)
    if run.limit is not None:
        line = sheet.axes.axhline(run.limit, color=_INK, linestyle="--", linewidth=0.9)
        sheet.keys[f"physical limit, {run.limit:.4f}"] = line
    ticks = number_ticks(0, history.top, 5)
    sheet.axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    sheet.axes.set(ylabel="coverage error", ylim=(0, history.top))
    return _over_time(sheet, run)


def visited_chart(run: RunContents, width_cm: float) -> Figure:
    sheet, history = Sheet(width_cm), curves(run.score, run.limit)
    axes = sheet.axes
    (sheet.keys["visited so far"],) = axes.plot(history.time, 100 * history.visited, color=_VISITED)
    if not np.isnan(history.on_time).all():
        (sheet.keys["on time"],) = axes.plot(history.time, 100 * history.on_time, ":", color=_INK)
    # A line at 100% is not to be lost in the frame.
    axes.set(ylabel="share of the floor (%)", yticks=range(0, 101, 25), ylim=(0, 103))
    return _over_time(sheet, run)


def _over_time(sheet: Sheet, run: RunContents) -> Figure:
    axes, score = sheet.axes, run.score
    if score.scored_from > score.start + score.site.scenario.step:
        band = axes.axvspan(score.scored_from, score.end, color=_SCORED, linewidth=0, zorder=0)
        sheet.keys["time that is scored"] = band
    room = _INCHES_PER_CLOCK if run.origin else _INCHES_PER_NUMBER
    unit, ticks = time_ticks(score, run.origin, int(sheet.width / room))
    axes.set_xticks([time for time, _ in ticks], [label for _, label in ticks])
    axes.set(xlabel=f"time ({unit or 'UTC'})", xlim=(score.start, score.end), axisbelow=True)
    axes.grid(axis="y", color="0.8", linewidth=0.4)
    return sheet.finish(min(_ASPECT, _TALLEST_INCHES / sheet.width))
