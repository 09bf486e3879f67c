"""Rebuilds a folder's report from that folder alone."""

from __future__ import annotations

from pathlib import Path

import jinja2

from epc_coverage.errors import InputError
from epc_coverage.report import folder as files
from epc_coverage.report.page import write_page
from epc_coverage.report.results import read_owners
from epc_coverage.report.score import Score
from epc_coverage.report.trajectories import read_trajectories
from epc_coverage.world import values
from epc_coverage.world.scenario_file import read_scenario
from epc_coverage.world.site import build_site


def rebuild_report(folder: Path) -> Path:
    summary = files.read_summary(folder)
    site = build_site(read_scenario(folder / files.SCENARIO))
    owners = read_owners(folder, site)
    score = None
    if "duration_s" in summary:
        schema = values.mapping({"duration_s": values.positive}, ignore_unknown=True)
        score = Score(site, values.validate(schema, summary, folder / files.SUMMARY)["duration_s"])
        for beacon in read_trajectories(folder / files.TRAJECTORIES, site.scenario.names):
            score.add(beacon)
        score.finish()
    try:
        write_page(folder / files.REPORT, site, summary, owners, score)
    except (jinja2.UndefinedError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            folder / files.SUMMARY,
            "",
            f"has a missing or wrong figure ({error})",
            "Restore the file.",
        ) from None
    return folder / files.REPORT
