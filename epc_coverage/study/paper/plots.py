"""Per experiment, the pictures that match the paper's."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.results.drawing.plots import FloorPlan
from epc_coverage.study.paper.covering import Coverage
from epc_coverage.study.paper.results import Results
from epc_coverage.study.paper.sites import site_of
from epc_coverage.study.paper.splitting import Split
from epc_coverage.study.paper.tables import LAW_NAMES, STEADY_ERROR, VARIED, map_title
from epc_coverage.study.paper.trials import DECAY_A, DECAY_B, DEFAULT_LAW, MAPS, VORONOI, WG, W

_WIDTH_INCHES = 6.4
_COLOURS = {law: robot_colour(n) for law, n in ((W, 1), (WG, 5), (VORONOI, 3), (DEFAULT_LAW, 0))}


class Illustration(NamedTuple):
    """A figure for the page, with its caption."""

    caption: str
    figure: Figure


def _figure(height_inches: float) -> Figure:
    return Figure(figsize=(_WIDTH_INCHES, height_inches), layout="constrained")


def _bare(axes: Axes, title: str) -> None:
    axes.set_title(title, fontsize=9)
    axes.set_axis_off()


def _regions(results: Results, floors: Sequence[str], laws: Sequence[str]) -> Illustration:
    figure = _figure(1.85 * len(floors))
    grid = figure.subplots(len(floors), len(laws), squeeze=False)
    for floor, row in zip(floors, grid, strict=True):
        for law, axes in zip(laws, row, strict=True):
            trial, split = next(
                (trial, result)
                for trial, result in results.by_trial.items()
                if isinstance(result, Split)
                if (trial.floor, trial.law, trial.dip_seed) == (floor, law, None)
            )
            FloorPlan(site_of(trial), axes).draw_regions(split.owners, strength=0.85)
            _bare(axes, f"{map_title(floor)}, {LAW_NAMES[law]}")
    return Illustration("The regions of the first trial from random starts.", figure)


def _rounds(results: Results) -> Illustration:
    figure, laws = _figure(5), (W, WG, DEFAULT_LAW)
    panels = figure.subplots(2, sharex=True, sharey=True)
    for axes, (random_dip, varied) in zip(panels, VARIED.items(), strict=True):
        for law, offset, marker in zip(laws, (-0.25, 0, 0.25), "os^", strict=True):
            rounds = np.array(
                [[s.rounds for s in results.splits(law, [floor], random_dip)] for floor in MAPS]
            )
            places = np.arange(len(MAPS)) + offset
            axes.plot(
                np.repeat(places, rounds.shape[1]),
                rounds.ravel(),
                marker,
                color=_COLOURS[law],
                alpha=0.6,
                label=LAW_NAMES[law],
            )
            axes.hlines(np.median(rounds, axis=1), places - 0.1, places + 0.1, "black", zorder=3)
        axes.set(title=varied.capitalize(), ylabel="rounds", yscale="log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.set_xticks(range(len(MAPS)), [map_title(floor) for floor in MAPS])
        axes.grid(axis="y", alpha=0.3)
    panels[-1].legend(ncol=len(laws), loc="upper center", bbox_to_anchor=(0.5, -0.14))
    return Illustration("A mark per trial, and a line at their median.", figure)


def _curves(results: Results, laws: Sequence[str], decay: float | None = None) -> Illustration:
    figure = _figure(6)
    error, level, visited = figure.subplots(3, sharex=True, height_ratios=(2, 1.2, 1))
    for law in laws:
        samples = np.mean([run.samples for run in results.coverages(law, decay)], axis=0)
        step, *columns = samples.T
        lines = (error, "-"), (error, "--"), (level, "-"), (level, "--"), (visited, "-")
        for (axes, style), column in zip(lines, columns, strict=True):
            label = LAW_NAMES[law] if style == "-" else None
            axes.plot(step, column, style, color=_COLOURS[law], label=label)
    for axes, label in ((error, "error"), (level, "level / target"), (visited, "visited")):
        axes.set(ylabel=label, xlim=(0, step[-1]), ylim=(0, None))
        axes.grid(alpha=0.3)
    if decay != DECAY_B:
        error.axhline(STEADY_ERROR, color="black", linestyle=":", label="the paper's bound")
    visited.set_xlabel("step")
    error.legend()
    caption = "Means over the cells; dashed, their standard deviations. Averaged over the trials."
    return Illustration(caption, figure)


def _visits(results: Results, decay: float | None = None) -> Illustration:
    figure, laws = _figure(2.5), (WG, DEFAULT_LAW)
    most = max(np.quantile(results.coverages(law, decay)[0].visits, 0.99) for law in laws)
    for law, axes in zip(laws, figure.subplots(1, 2), strict=True):
        trial, run = next(
            (trial, result)
            for trial, result in results.by_trial.items()
            if isinstance(result, Coverage) and (trial.law, trial.even_decay) == (law, decay)
        )
        site = site_of(trial)
        plan = FloorPlan(site, axes)
        plan.draw_regions(site.coverable.astype(np.uint8), strength=0)
        image = plan.draw_values(site.on_map(run.visits.astype(float)))
        image.set_clim(0, most)
        _bare(axes, LAW_NAMES[law])
    figure.colorbar(image, ax=figure.axes, label="visits", shrink=0.8, extend="max")
    return Illustration("Visits in the first trial. Importance rises towards the bottom.", figure)


def _covered(results: Results, decay: float | None = None) -> list[Illustration]:
    return [_curves(results, (WG, DEFAULT_LAW), decay), _visits(results, decay)]


PICTURES: dict[str, Callable[[Results], list[Illustration]]] = {
    "disconnected": lambda results: [_regions(results, MAPS, (W, WG, DEFAULT_LAW))],
    "rounds": lambda results: [_rounds(results)],
    "voronoi": lambda results: [
        _regions(results, ["rooms"], (VORONOI, WG, DEFAULT_LAW)),
        _curves(results, (VORONOI, WG, DEFAULT_LAW)),
    ],
    "error": _covered,
    "a": lambda results: _covered(results, DECAY_A),
    "b": lambda results: _covered(results, DECAY_B),
}
