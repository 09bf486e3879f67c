"""report.html: one page that needs nothing else."""

from __future__ import annotations

import base64
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from epc_coverage.arrays import Ints
from epc_coverage.report import plots
from epc_coverage.report.colours import robot_colour
from epc_coverage.report.folder import replacing
from epc_coverage.report.wording import gap, headline_figures, percent, zone_rows
from epc_coverage.world.site import Site

if TYPE_CHECKING:
    from epc_coverage.report.score import Score


def write_page(
    path: Path, site: Site, summary: dict[str, Any], owners: Ints, score: Score | None
) -> None:
    figures = {"regions": plots.regions_figure(site, owners)}
    if score:
        figures["field"] = plots.field_figure(site, score)
        figures["paths"] = plots.paths_figure(site, owners, score)
        figures["history"] = plots.history_figure(score)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"percent": percent, "gap": gap}
    page = templates.get_template("page.html.j2").render(
        summary=summary,
        zones=zone_rows(summary),
        headlines=headline_figures(summary),
        pictures={name: _data_url(figure) for name, figure in figures.items()},
        colours=[to_hex(robot_colour(number)) for number in range(len(site.scenario.robots))],
        ran=score is not None,
        deadlines=summary.get("on_time") is not None,
    )
    with replacing(path) as unfinished:
        unfinished.write_text(page, encoding="utf-8")


def _data_url(figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=170, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
