"""The picture of `Result.plot`: regions and paths beside the field."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.results.drawing.plots import FloorPlan
from epc_coverage.results.drawing.portable_figure import PortableFigure
from epc_coverage.world.site import Site

_PANEL_INCHES = 6.0, 5.0
_MOST_NAMES, _NAMES_PER_ROW = 20, 5


def partition_figure(site: Site, owners: Ints) -> Figure:
    figure, (plan,) = _plans(site, "Regions")
    plan.draw_regions(owners, strength=0.85)
    return figure


def run_figure(
    site: Site, owners: Ints, paths: Sequence[Points], levels: Floats, time: float
) -> Figure:
    """`paths` has one per robot, and `levels` one per coverable cell."""
    titles = f"Final regions, and paths until {time:g} s", f"Coverage at {time:g} s"
    figure, (driven, field) = _plans(site, *titles)
    driven.draw_regions(owners, strength=0.2)
    for number, path in enumerate(paths):
        driven.axes.plot(*path.T, color=robot_colour(number), linewidth=0.8)
    field.draw_regions(owners, strength=0)
    image = field.draw_values(site.on_map(100 * levels / site.demand.target))
    figure.colorbar(image, ax=field.axes, shrink=0.7, label="level, in % of the target")
    return figure


def _plans(site: Site, *titles: str) -> tuple[Figure, list[FloorPlan]]:
    width, height = _PANEL_INCHES
    figure = PortableFigure(figsize=(width * len(titles), height), layout="constrained")
    plans = [
        FloorPlan(site, figure.add_subplot(1, len(titles), place, title=title))
        for place, title in enumerate(titles, 1)
    ]
    if len(names := site.scenario.names) <= _MOST_NAMES:
        legend = plans[0].axes.legend(
            [Patch(color=robot_colour(number)) for number in range(len(names))],
            names,
            ncol=_NAMES_PER_ROW,
            frameon=False,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure, plans
