"""A comparison at a glance: a panel per figure, a line per method, and a dot per seed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.results.wording import duration
from epc_coverage.study.intervals import IN_WORDS, Row, Sample, baseline_of, by_method, samples_of

_PANELS = {
    "error": "error\n(lower is better)",
    "efficiency": "efficiency\n(1 is the physical limit)",
    "on_time": "on time",
    "visited": "visited",
    "spread": "spread of workload",
}
_SHARES = ("on_time", "visited", "spread")


def comparison_figure(rows: Sequence[Row], source: str) -> Figure:
    """The methods' figures above, and below how they differ from the first method's."""
    groups, baseline = by_method(rows), baseline_of(rows)
    samples = [each for each in samples_of(rows, list(_PANELS)) if each.minus in (None, baseline)]
    shown = [name for name in _PANELS if any(each.figure == name for each in samples)]
    lines = {None: list(groups), baseline: [*dict.fromkeys(s.method for s in samples if s.minus)]}
    lines = {minus: methods for minus, methods in lines.items() if methods}
    heights = [0.9 + 0.4 * len(methods) for methods in lines.values()]
    figure = Figure(
        figsize=(max(2.2 + 2.3 * len(shown), 9), 0.9 + sum(heights)), layout="constrained"
    )
    grid = figure.subplots(
        len(lines),
        len(shown),
        sharey="row",
        squeeze=False,
        height_ratios=[*map(len, lines.values())],
    )
    for panels, (minus, methods) in zip(grid, lines.items(), strict=True):
        for axes, name in zip(panels, shown, strict=True):
            for sample in samples:
                if (sample.figure, sample.minus) == (name, minus):
                    colour = robot_colour(list(groups).index(sample.method))
                    _draw(axes, sample, methods.index(sample.method), colour)
            _dress(axes, name, is_difference=minus is not None)
        labels = [
            f"{method}\nminus {minus}" if minus else f"{method}{_failed(groups[method])}"
            for method in methods
        ]
        panels[0].set_yticks(range(len(methods)), labels, parse_math=False)
        panels[0].set_ylim(len(methods) - 0.5, -0.5)
    setup = f"fleet of {rows[0]['robots']}, {duration(rows[0]['duration_s'])}"
    key = f"Dots are seeds, and black lines are means with {IN_WORDS}."
    if all(len(sample.values) == 1 for sample in samples):
        key = "One seed gives no confidence intervals."
    figure.suptitle(f"{source}: {setup}\n{key}", fontsize=11, parse_math=False)
    return figure


def _draw(axes: Axes, sample: Sample, line: int, colour: object) -> None:
    _, mean, half_width = sample.interval
    if sample.minus is None:
        axes.barh(line, mean, 0.7, color=colour, alpha=0.3)
    heights = line + np.linspace(0.05, 0.35, len(sample.values) + 2)[1:-1]
    axes.plot(sample.values, heights, "o", color=colour, markersize=4, clip_on=False)
    axes.errorbar(mean, line - 0.12, xerr=half_width, fmt="|", color="black", capsize=2.5, lw=1.2)


def _dress(axes: Axes, name: str, is_difference: bool) -> None:
    least = 1e-3 if name == "error" else 0.01
    low, high = axes.dataLim.intervalx if axes.has_data() else (0, 0)
    if is_difference:
        reach = 1.1 * max(-low, high, least / 10)
        axes.set_xlim(-reach, reach)
        axes.axvline(0, color="0.4", linewidth=0.8, zorder=1)
        axes.set_title("difference, paired by seed", fontsize=10)
    else:
        axes.set_xlim(1.05 * min(low, 0), 1.05 * max(high, least))
        axes.set_title(_PANELS[name], fontsize=10)
    axes.locator_params(axis="x", nbins=4)
    axes.grid(axis="x", alpha=0.3)
    if name in _SHARES:
        axes.xaxis.set_major_formatter(PercentFormatter(1))


def _failed(runs: Sequence[Row]) -> str:
    failed = sum(bool(run["failure"]) for run in runs)
    return f"\n({failed} of {len(runs)} failed)" if failed else ""
