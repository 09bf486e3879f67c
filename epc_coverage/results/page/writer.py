"""Fills the page's template, and inlines its style and script."""

from __future__ import annotations

import base64
import hashlib
import math
from dataclasses import dataclass
from datetime import datetime
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.atomic import replacing
from epc_coverage.coverage.error import has_physical_limit, least_error
from epc_coverage.results import wording
from epc_coverage.results.drawing.colours import css, robot_colour
from epc_coverage.results.drawing.rendering import templates_of
from epc_coverage.results.folder import INCIDENTS, PEOPLE
from epc_coverage.results.incidents.table import read_incidents
from epc_coverage.results.page import pictures, scales
from epc_coverage.results.page.charts import charts
from epc_coverage.results.page.incident_parts import incident_parts
from epc_coverage.results.page.layout import FloorLayout
from epc_coverage.results.page.replay_data import replay_data
from epc_coverage.results.page.service_parts import service_tables, span_in_words, timeline
from epc_coverage.results.people import read_people
from epc_coverage.results.region_files import RegionHistory
from epc_coverage.results.replay.people_frames import PeopleFrames, people_frames
from epc_coverage.world.site import Site

if TYPE_CHECKING:
    from epc_coverage.results.replay.frames import ReplayFrames

MOST_BYTES = 9_500_000
# For what the replay's data holds beside its arrays.
_RESERVED_BYTES = 60_000
_SCRIPTS = ("unpack.js", "recording.js", "painting.js", "player.js")
# This share of the floor is told apart on the map of errors; the rest is darkest.
_ERRORS_IN_SCALE = 0.99


@dataclass(frozen=True)
class Replay:
    """All that the page needs to replay a run."""

    frames: ReplayFrames
    regions: RegionHistory
    # The date of time 0, if the clock was a real one.
    origin: datetime | None = None
    # Where incidents.csv and people.csv are, if the run has them.
    folder: Path | None = None


def write_page(
    path: Path, site: Site, summary: dict[str, Any], owners: Ints, replay: Replay | None
) -> None:
    templates = templates_of(__package__)
    templates.filters |= {"percent": wording.percent, "gap": wording.gap, "css": css}
    template = templates.get_template("page.html.j2")
    plan, split = FloorLayout(site), wording.region_headlines(summary)
    parts = {
        "summary": summary,
        "site_name": site.scenario.name,
        "verdict": wording.verdict(summary),
        "extent": wording.extent(summary),
        "headlines": [wording.floor_headline(summary), *(wording.run_headlines(summary) or split)],
        "region_headlines": split,
        "zones": wording.zone_rows(summary),
        "plan": plan,
        "regions": pictures.regions_picture(site, owners) if owners.any() else None,
        "middles": pictures.region_middles(site, owners),
        "colours": [css(robot_colour(number)) for number in range(len(site.scenario.robots))],
        "keepouts": site.has_keepouts,
        "scales": scales,
        "style": _source("page.css"),
        "ran": replay is not None,
        "deadlines": summary.get("on_time") is not None,
        "incidents": None,
        "hazards": [
            {"kind": kind, "place": plan.place(spot["x"], spot["y"])}
            for kind in ("bump", "cliff")
            for spot in summary.get(f"{kind}s", ())
        ],
        "data": None,
    }
    if replay:
        people = _people(site, replay)
        parts |= _of_run(site, replay, plan, "shift" in summary) | {
            "people": people.places.shape[1]
        }
        budget = MOST_BYTES - _RESERVED_BYTES - len(template.render(parts).encode())
        parts["data"] = replay_data(
            site, replay.frames, people, owners, replay.regions, replay.origin, budget
        )
    page = template.render(parts)
    with replacing(path) as unfinished:
        unfinished.write_text(page, encoding="utf-8")


def _people(site: Site, replay: Replay) -> PeopleFrames:
    score, rows = replay.frames.score, read_people(replay.folder / PEOPLE) if replay.folder else ()
    return people_frames(rows, site.scenario.people, score.start, score.end)


def _of_run(site: Site, replay: Replay, plan: FloorLayout, is_shift: bool) -> dict[str, Any]:
    score, scenario = replay.frames.score, site.scenario
    limit = least_error(site, scenario.sweep_rate) if has_physical_limit(site) else None
    errors = score.cell_errors()
    high = np.quantile(errors[site.demand.importance > 0], _ERRORS_IN_SCALE)
    darkest = max(float(f"{high:.2g}"), 1e-6)
    script = "\n".join(map(_source, _SCRIPTS))
    incidents = read_incidents(replay.folder / INCIDENTS) if replay.folder else ()
    # A live fleet's last incident may be the silence after its last row.
    span = score.start, score.end if is_shift else math.inf
    listed = incident_parts(incidents, plan, span)
    return {
        "incidents": listed,
        "service": service_tables(score.service.rows()),
        "timeline": timeline(score, listed["rows"]),
        "span": span_in_words(score),
        "is_scored_whole": score.scored_from <= score.start + scenario.step,
        "has_closures": scenario.has_hours or bool(score.rules.orders),
        "limit": limit,
        "charts": charts(score, limit, replay.origin),
        "errors": pictures.errors_picture(site, errors, darkest),
        "darkest_error": darkest,
        "real_clock": replay.origin is not None,
        "regions_change": bool(replay.regions.times),
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }


def _source(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
