"""Rebuilds a folder's report from that folder alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2

from epc_coverage.errors import InputError
from epc_coverage.report import folder as files
from epc_coverage.report import live_folder
from epc_coverage.report.day_files import DayFiles
from epc_coverage.report.page import write_page
from epc_coverage.report.results import read_owners, write_history
from epc_coverage.report.score import Score
from epc_coverage.report.summary import add_run_figures, region_figures
from epc_coverage.report.trajectories import read_trajectories
from epc_coverage.world import values
from epc_coverage.world.scenario_file import read_scenario
from epc_coverage.world.site import Site, build_site

# Seconds replayed, of how many.
ShowTime = Callable[[float, float], None]
_ROWS_PER_PROGRESS = 10_000


def rebuild_report(folder: Path, show_time: ShowTime = lambda *_: None) -> Path:
    summary = files.read_summary(folder)
    site = build_site(read_scenario(folder / files.SCENARIO))
    owners, live = read_owners(folder, site), files.is_live(summary)
    if live:
        days = DayFiles(folder, site.scenario.names, live_folder.start_of(folder, summary))
        score = _replay_days(folder, days, site, summary, show_time)
    else:
        score = _replay(folder, site, summary) if "duration_s" in summary else None
    try:
        _check_lists(site, summary)
        if live and score:
            # The recorder may have written regions.png after the summary that was read.
            summary |= region_figures(site, owners, skip_absent=True)
            add_run_figures(summary, site, owners, score)
        write_page(folder / files.REPORT, site, summary, owners, score)
    except (jinja2.UndefinedError, ArithmeticError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            folder / files.SUMMARY,
            "",
            f"has a missing or wrong figure ({error})",
            "Restore the file.",
        ) from None
    if live and score:
        write_history(folder, score)
        with live_folder.locked(folder) as no_recorder:
            if no_recorder and days.end() == score.duration:
                files.write_summary(folder, summary)
    return folder / files.REPORT


def _replay_days(
    folder: Path, days: DayFiles, site: Site, summary: dict[str, Any], show_time: ShowTime
) -> Score | None:
    """Up to the last row that is there now. The summary may be some seconds behind."""
    if not (end := days.end()):
        if "duration_s" in summary:
            raise InputError(folder / files.DAYS, "", "holds no rows", "Restore its files.")
        return None
    score = Score(site, end)
    for count, row in enumerate(days.read(-math.inf, end)):
        score.add(row)
        if count % _ROWS_PER_PROGRESS == 0:
            show_time(row.stamp, end)
    score.finish()
    show_time(end, end)
    return score


def _replay(folder: Path, site: Site, summary: dict[str, Any]) -> Score:
    schema = values.mapping({"duration_s": values.positive}, ignore_unknown=True)
    score = Score(site, values.validate(schema, summary, folder / files.SUMMARY)["duration_s"])
    path, end = folder / files.TRAJECTORIES, 0.0
    for beacon in read_trajectories(path, site.scenario.names):
        score.add(beacon)
        end = beacon.stamp
    # Real robots may fall silent; simulated ones have a row at every step.
    if summary.get("pose_source") == "simulation" and end < score.duration - site.scenario.step / 2:
        raise InputError(
            path,
            "time",
            f"ends at {end:g} s of a run of {score.duration:g} s",
            "Restore the file, or run the simulation again.",
        )
    score.finish()
    return score


def _check_lists(site: Site, summary: dict[str, Any]) -> None:
    """The page would show wrong ones without complaint."""
    warnings = summary["warnings"]
    if not isinstance(warnings, list) or not all(isinstance(line, str) for line in warnings):
        raise ValueError("'warnings' is not a list of texts")
    if [robot["name"] for robot in summary["robots"]] != site.scenario.names:
        raise ValueError(f"'robots' are not those of {files.SCENARIO}")
