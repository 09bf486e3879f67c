"""Writes the files of a result folder."""

from __future__ import annotations

import csv
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epc_coverage import __version__
from epc_coverage.arrays import Ints
from epc_coverage.atomic import replacing
from epc_coverage.partition.law import Outcome
from epc_coverage.results import folder as files
from epc_coverage.results.final_state import add_final_state
from epc_coverage.results.never_visited import never_visited_warnings
from epc_coverage.results.page.contents import Replay, Report
from epc_coverage.results.page.writer import write_page
from epc_coverage.results.region_files import RegionHistory, write_owners
from epc_coverage.results.service_table import write_service
from epc_coverage.results.summary import add_run_figures, region_figures, site_figures
from epc_coverage.robot.messages import PAUSED, Hazards, Status
from epc_coverage.scenario.events import failed_at
from epc_coverage.world.region import owner_image
from epc_coverage.world.site import Site

if TYPE_CHECKING:
    from epc_coverage.results.replay.frames import ReplayFrames
    from epc_coverage.results.scoring.score import Score


@dataclass(frozen=True)
class Run:
    """What a result holds beyond the regions, once robots have driven."""

    frames: ReplayFrames
    started_at: str
    pose_source: str
    # At the end: each robot's status, and the flat cells that each keeps clear of.
    statuses: Sequence[Status]
    obstacles: Sequence[Ints]
    # For the summary, from whoever ran it.
    figures: Mapping[str, Any] = field(default_factory=dict)
    hazards: Sequence[Hazards] = ()


def write_result(
    folder: Path, site: Site, seed: int, outcomes: Sequence[Outcome | None], run: Run | None = None
) -> None:
    """All that is not written during a run. A robot's outcome is None if it has no region."""
    owners = owners_of(site, outcomes)
    write_owners(folder, owners)
    if run:
        at_end = run.statuses, run.obstacles, run.hazards
        summary = summarise_run(site, seed, outcomes, run.frames.score, *at_end)
        summary |= {"started_at": run.started_at, "pose_source": run.pose_source, **run.figures}
        excused = run.frames.score.visited() | ~run.frames.score.service.ever_open
        summary["warnings"] += never_visited_warnings(site, summary, excused)
    else:
        summary = summarise(site, seed, owners, outcomes)
    replay = Replay(run.frames, RegionHistory(folder, site), folder=folder) if run else None
    write_views(folder, site, summary, owners, replay)


def write_views(
    folder: Path, site: Site, summary: dict[str, Any], owners: Ints, replay: Replay | None
) -> Report:
    """The page, the history and the summary."""
    report = Report(site, summary, owners, replay)
    write_page(folder / files.REPORT, report)
    if replay:
        write_history(folder, replay.frames.score)
        write_service(folder, replay.frames.score.service.rows())
    files.write_summary(folder, summary)
    return report


def summarise(
    site: Site,
    seed: int,
    owners: Ints,
    outcomes: Sequence[Outcome | None],
    live: bool = False,
    failed: Collection[str] = (),
) -> dict[str, Any]:
    """All of summary.json that does not come from a run."""
    summary: dict[str, Any] = {
        "format_version": files.LIVE_FORMAT_VERSION if live else files.FORMAT_VERSION,
        "epc_version": __version__,
        "law": site.scenario.law,
        "planner": site.scenario.planner,
        "seed": seed,
        **site_figures(site.opened),
        "rounds": max((outcome.rounds for outcome in outcomes if outcome), default=0),
        **region_figures(site, owners, skip_absent=live, failed=failed),
    }
    # A live recording passes only the outcomes that it knows, and no failures.
    named = zip(outcomes, site.scenario.names, strict=False)
    summary["warnings"] += _shortfalls(site, [one for one, name in named if name not in failed])
    return summary


def summarise_run(
    site: Site,
    seed: int,
    outcomes: Sequence[Outcome | None],
    score: Score,
    statuses: Sequence[Status],
    obstacles: Sequence[Ints],
    hazards: Sequence[Hazards] = (),
) -> dict[str, Any]:
    owners, failed = owners_of(site, outcomes), failed_at(site.scenario.events, score.duration)
    robots = zip(site.scenario.names, outcomes, statuses, strict=True)
    away = {name for name, outcome, status in robots if _is_away(outcome, status)}
    then = site.with_closed(score.service.stretch.site.closed)
    summary = summarise(then, seed, owners, outcomes, failed=failed | away)
    add_run_figures(summary, site, owners, score)
    summary["warnings"] += _unsplit_warnings(site, outcomes, statuses, failed)
    add_final_state(summary, site, statuses, obstacles, hazards)
    return summary


def _is_away(outcome: Outcome | None, status: Status) -> bool:
    """Off duty, or paused and without floor."""
    has_floor = outcome is not None and outcome.region.mask.any()
    return not has_floor and not (status.on_duty and status.state != PAUSED)


def owners_of(site: Site, outcomes: Sequence[Outcome | None]) -> Ints:
    return owner_image(site, [outcome.region if outcome else None for outcome in outcomes])


def _unsplit_warnings(
    site: Site,
    outcomes: Sequence[Outcome | None],
    statuses: Sequence[Status],
    failed: Collection[str],
) -> list[str]:
    """A robot that is dead, lost or off duty lacks a region for another reason than time."""
    robots = zip(site.scenario.names, outcomes, statuses, strict=True)
    late = [
        name
        for name, outcome, status in robots
        if outcome is None and status.at_work and name not in failed
    ]
    if not late:
        return []
    what = f"{', '.join(late)} had a share of" if any(outcomes) else "the robots had split"
    return [f"The run ended before {what} the floor. Use a longer --duration."]


def _shortfalls(site: Site, outcomes: Sequence[Outcome | None]) -> list[str]:
    notes = dict.fromkeys(
        outcome.shortfall for outcome in outcomes if outcome and outcome.shortfall
    )
    return [f"The law '{site.scenario.law}' {note}." for note in notes]


def write_history(folder: Path, score: Score) -> None:
    with (
        replacing(folder / files.HISTORY) as path,
        path.open("w", newline="", encoding="utf-8") as file,
    ):
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(score.history[0]._fields)
        rows.writerows(score.history)
