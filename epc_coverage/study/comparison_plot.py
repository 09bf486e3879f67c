"""A comparison at a glance: a panel per figure, a line per method, and a dot per seed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.results.wording import duration

Row = dict[str, Any]
_PANELS = {
    "error": "error\n(lower is better)",
    "efficiency": "efficiency\n(1 is the physical limit)",
    "on_time": "on time",
    "visited": "visited",
    "spread": "spread of workload",
}
_SHARES = ("on_time", "visited", "spread")


def by_method(rows: Sequence[Row]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(f"{row['law']} + {row['planner']}", []).append(row)
    return groups


def values_of(rows: Sequence[Row], figure: str) -> list[float]:
    return [row[figure] for row in rows if row[figure] is not None]


def comparison_figure(rows: Sequence[Row], source: str) -> Figure:
    groups = by_method(rows)
    shown = [name for name in _PANELS if values_of(rows, name)]
    figure = Figure(figsize=(2.2 + 2.3 * len(shown), 1.5 + 0.4 * len(groups)), layout="constrained")
    panels = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
    for axes, name in zip(panels, shown, strict=True):
        for line, runs in enumerate(groups.values()):
            if values := values_of(runs, name):
                colour = robot_colour(line)
                axes.barh(line, np.median(values), 0.7, color=colour, alpha=0.4)
                heights = line + np.linspace(-0.3, 0.3, len(values) + 2)[1:-1]
                axes.plot(values, heights, "o", color=colour, markersize=4, clip_on=False)
        axes.set_title(_PANELS[name], fontsize=10)
        axes.set_xlim(0, 1.05 * max(*values_of(rows, name), 1e-3 if name == "error" else 0.01))
        axes.locator_params(axis="x", nbins=4)
        axes.grid(axis="x", alpha=0.3)
        if name in _SHARES:
            axes.xaxis.set_major_formatter(PercentFormatter(1))
    labels = [
        f"{method}\n({failed} of {len(runs)} failed)"
        if (failed := sum(bool(run["failure"]) for run in runs))
        else method
        for method, runs in groups.items()
    ]
    panels[0].set_yticks(range(len(groups)), labels, parse_math=False)
    panels[0].set_ylim(len(groups) - 0.5, -0.5)
    setup = f"fleet of {rows[0]['robots']}, {duration(rows[0]['duration_s'])}"
    figure.suptitle(
        f"{source}: {setup}. A dot is a seed, and a bar their median.", parse_math=False
    )
    return figure
