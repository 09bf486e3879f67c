"""Fills the page's template, and inlines its style and script."""

from __future__ import annotations

import base64
import hashlib
from importlib import resources
from pathlib import Path
from typing import Any

from epc_coverage.atomic import replacing
from epc_coverage.results import wording
from epc_coverage.results.drawing.colours import css, robot_colour
from epc_coverage.results.drawing.rendering import templates_of
from epc_coverage.results.page import scales
from epc_coverage.results.page.charts import charts
from epc_coverage.results.page.contents import Report, RunContents
from epc_coverage.results.page.replay_data import replay_data
from epc_coverage.results.page.service_parts import service_tables, span_in_words, timeline
from epc_coverage.world.site import Site

MOST_BYTES = 9_500_000
# For what the replay's data holds beside its arrays.
_RESERVED_BYTES = 60_000
_SCRIPTS = ("unpack.js", "recording.js", "painting.js", "player.js")


def write_page(path: Path, report: Report) -> None:
    templates = templates_of(__package__)
    templates.filters |= {"percent": wording.percent, "gap": wording.gap, "css": css}
    template = templates.get_template("page.html.j2")
    site, summary, plan, run = report.site, report.summary, report.plan, report.run
    split = wording.region_headlines(summary)
    parts = {
        "summary": summary,
        "site_name": site.scenario.name,
        "verdict": wording.verdict(summary),
        "extent": wording.extent(summary),
        "headlines": [wording.floor_headline(summary), *(wording.run_headlines(summary) or split)],
        "region_headlines": split,
        "zones": wording.zone_rows(summary),
        "plan": plan,
        "regions": report.regions,
        "middles": report.middles,
        "colours": [css(robot_colour(number)) for number in range(len(site.scenario.robots))],
        "keepouts": site.has_keepouts,
        "scales": scales,
        "style": _source("page.css"),
        "ran": run is not None,
        "deadlines": summary.get("on_time") is not None,
        "incidents": None,
        "hazards": [{"kind": kind, "place": plan.place(x, y)} for kind, x, y in report.hazards],
        "data": None,
    }
    if run:
        parts |= _of_run(site, run)
        budget = MOST_BYTES - _RESERVED_BYTES - len(template.render(parts).encode())
        parts["data"] = replay_data(
            site, run.frames, run.people, report.owners, run.regions, run.origin, budget
        )
    page = template.render(parts)
    with replacing(path) as unfinished:
        unfinished.write_text(page, encoding="utf-8")


def _of_run(site: Site, run: RunContents) -> dict[str, Any]:
    score, scenario = run.score, site.scenario
    script = "\n".join(map(_source, _SCRIPTS))
    return {
        "incidents": run.incidents,
        "people": run.people.places.shape[1],
        "service": service_tables(score.service.rows()),
        "timeline": timeline(score, run.incidents["rows"]),
        "span": span_in_words(score),
        "is_scored_whole": score.scored_from <= score.start + scenario.step,
        "has_closures": scenario.has_hours or bool(score.rules.orders),
        "limit": run.limit,
        "charts": charts(score, run.limit, run.origin),
        "errors": run.errors,
        "darkest_error": run.darkest_error,
        "real_clock": run.origin is not None,
        "regions_change": bool(run.regions.times),
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }


def _source(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
