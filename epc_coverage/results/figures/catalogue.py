"""The figures that a report has, by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from epc_coverage.errors import InputError
from epc_coverage.results.figures import charts, maps, options
from epc_coverage.results.figures.sheet import paper_style
from epc_coverage.results.folder import output_file
from epc_coverage.results.page.contents import Report

# By name, why a run may lack it.
_LACKS = {
    options.DEADLINES: "the scenario has no deadlines",
    options.REGIONS: "the result has no regions",
    "incidents": "no incident, bump or cliff has a place on the map",
}
NAMES = (*options.LAYERS, "worst_spots", "incidents", "error", "visited")
# Without a date, the same result gives the same file.
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def draw_figure(report: Report, name: str, width_cm: float) -> Figure:
    """`name` is one of `NAMES`."""
    if name not in (offered := _offered(report)):
        reason = _LACKS[name] if report.run else "the result holds no run"
        cure = f"Choose from {', '.join(offered)}." if offered else "Simulate the scenario."
        raise InputError("name", "", f"there is no figure '{name}', since {reason}", cure)
    with paper_style():
        return offered[name](width_cm)


def save_figures(report: Report, folder: Path, kind: str, width_cm: float) -> list[Path]:
    """All that the report has, each under its name. `kind` is a format, like "pdf"."""
    paths = {name: folder / f"{name}.{kind}" for name in _offered(report)}
    for path in paths.values():
        options.refuse_part_of_result(path, "--figures")
    for name, path in paths.items():
        figure = draw_figure(report, name, width_cm)
        with output_file(path, "--figures") as file, paper_style():
            figure.savefig(file, format=kind, metadata=_UNDATED.get(kind))
    return list(paths.values())


def _offered(report: Report) -> dict[str, Callable[[float], Figure]]:
    """Each takes its width."""
    found: dict[str, Callable[[float], Figure]] = {}
    if report.regions:
        found[options.REGIONS] = partial(maps.regions_map, report)
    if run := report.run:
        field_map = partial(maps.field_map, report, run)
        found[options.COVERAGE] = partial(field_map, layer=options.COVERAGE)
        if options.has_deadlines(report.site):
            found[options.DEADLINES] = partial(field_map, layer=options.DEADLINES)
        found["worst_spots"] = partial(maps.worst_spots_map, report, run)
        if run.incidents["marks"] or report.hazards:
            found["incidents"] = partial(maps.incidents_map, report, run)
        found["error"] = partial(charts.error_chart, run)
        found["visited"] = partial(charts.visited_chart, run)
    return found
