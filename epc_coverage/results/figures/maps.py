"""The report's floor plans."""

from __future__ import annotations

from collections import Counter

from matplotlib.figure import Figure

from epc_coverage.results.drawing.raster import Raster
from epc_coverage.results.figures.actors import Actors
from epc_coverage.results.figures.field_layers import Painter, final_field
from epc_coverage.results.figures.floor_sheet import AROUND, CENTRED, FloorSheet, shortened
from epc_coverage.results.figures.sheet import SMALL_PT, Scale
from epc_coverage.results.incidents.incident import CODES
from epc_coverage.results.page import scales
from epc_coverage.results.page.contents import Report, RunContents
from epc_coverage.results.page.pictures import MOST_VALUES

# Shapes, so that the kinds can be told apart in grey.
_INCIDENT_MARKERS = dict(zip(CODES, "sP^>Xo<hp*", strict=True))
_HAZARD_MARKERS = {"bump": "D", "cliff": "v"}
_INCIDENT = "#e8746a"


def field_map(report: Report, run: RunContents, width_cm: float, layer: str) -> Figure:
    """The replay's last moment, in more pixels than the replay has."""
    sheet, raster = FloorSheet(report, width_cm), Raster(report.site, MOST_VALUES)
    painter, actors = Painter(report.site, raster, layer), Actors(sheet, run)
    sheet.draw_picture(
        painter.paint(final_field(run.score, raster), raster.greatest(report.owners))
    )
    painter.explain(sheet, has_borders=len(report.middles) > 1)
    actors.move_to(run.score.end)
    if actors.shows_rings:
        sheet.keys["incident"] = actors.ring_key
    for caption in actors.captions(run.score.end):
        sheet.name(*caption, AROUND)
    return sheet.finish_plan()


def regions_map(report: Report, width_cm: float) -> Figure:
    sheet = FloorSheet(report, width_cm)
    if report.regions:
        sheet.draw_picture(report.regions)
    if (report.site.coverable & (report.owners == 0)).any():
        sheet.add_swatch("nobody's", scales.UNOWNED)
    for robot in report.site.scenario.robots:
        if robot.start:
            sheet.mark("start", *robot.start[:2], marker="o", markersize=3.5, color="white")
    for name, middle in report.middles.items():
        sheet.name(shortened(name), *middle, CENTRED, gap=3)
    return sheet.finish_plan()


def worst_spots_map(report: Report, run: RunContents, width_cm: float) -> Figure:
    sheet = FloorSheet(report, width_cm)
    sheet.draw_picture(run.errors)
    sheet.scale = Scale(scales.ERRORS, run.darkest_error, "mean error", is_open=True)
    for rank, spot in enumerate(report.summary["worst_spots"], 1):
        x, y = spot["x"], spot["y"]
        sheet.mark("worst-kept spot", x, y, marker="o", markersize=9, color="white")
        sheet.axes.text(x, y, str(rank), size=SMALL_PT, ha="center", va="center_baseline", zorder=7)
    return sheet.finish_plan()


def incidents_map(report: Report, run: RunContents, width_cm: float) -> Figure:
    """By kind, since a figure has no timeline for the page's numbers to refer to."""
    sheet, listed = FloorSheet(report, width_cm), run.incidents["rows"]
    rows = [row for row in listed if row["place"]]
    counts = Counter(row["code"] for row in rows)
    for row in rows:
        code = row["code"]
        words = f"{shortened(code).replace('_', ' ')} ({counts[code]})"
        marker = _INCIDENT_MARKERS.get(code, "8")
        sheet.mark(words, *sheet.metres(row["place"]), marker=marker, color=_INCIDENT, markersize=6)
    for kind, x, y in report.hazards:
        sheet.mark(
            f"remembered {kind}", x, y, marker=_HAZARD_MARKERS[kind], color="black", markersize=3.5
        )
    if (total := run.incidents["total"]) > len(listed):
        (sheet.keys[f"the last {len(listed)} of {total}"],) = sheet.axes.plot([], [], " ")
    return sheet.finish_plan()
