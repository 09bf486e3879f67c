"""Runs laws and planners over several seeds, and writes a row for each run."""

from __future__ import annotations

import contextlib
import csv
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from epc_coverage.errors import InputError
from epc_coverage.results.csv_text import as_text
from epc_coverage.study.parallel import Failure, Workers
from epc_coverage.study.trial import Trial, load_loops, run_trial
from epc_coverage.world.site import Site

TABLE, PLOT = "compare.csv", "compare.png"
FORMAT_VERSION = 1
_FIGURES = (
    *("error", "efficiency", "visited", "on_time", "longest_gap_s", "gap_p99_s"),
    *("spread", "disconnected", "border_m", "rounds", "cpu_s"),
)
_COLUMNS = (
    *("format_version", "law", "planner", "seed", "robots", "duration_s"),
    *_FIGURES,
    *("warnings", "failure"),
    # Scripts may count columns, so later ones go at the end.
    *("conditions", "contacts", "incidents", "pose_error_p95_m", "believed_efficiency"),
)

Row = dict[str, Any]


def compare(
    site: Site,
    methods: Sequence[tuple[str, str]],
    seeds: Sequence[int],
    duration: float,
    jobs: int | None,
    on_run: Callable[[], object],
) -> list[Row]:
    """`methods` are pairs of a law and a planner. The site's robots are yet to be placed."""
    trials = [
        Trial(replace(site.scenario, law=law, planner=planner), seed, duration)
        for law, planner in methods
        for seed in seeds
    ]
    for planner in {planner for _, planner in methods}:
        load_loops(site, planner)
    rows = []
    with contextlib.closing(Workers(run_trial, jobs)) as workers:
        for trial in trials:
            run, scenario = workers.result(trial, trials), trial.scenario
            setup = scenario.law, scenario.planner, trial.seed, len(scenario.robots), duration
            row: Row = dict.fromkeys(_COLUMNS) | dict(
                zip(_COLUMNS, (FORMAT_VERSION, *setup), strict=False)
            )
            row["conditions"] = scenario.conditions.name
            if isinstance(run, Failure):
                row["failure"] = run.reason
            else:
                row |= {
                    figure: run[figure] for figure in (*_FIGURES, "contacts", "believed_efficiency")
                }
                row["incidents"] = sum(run["incidents"].values())
                row["pose_error_p95_m"] = run["pose_error_m"]["p95"]
                row["warnings"] = " ".join(w for w in run["warnings"] if w not in site.warnings)
            rows.append(row)
            on_run()
    return rows


def write_table(path: Path, rows: Sequence[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
        table.writeheader()
        table.writerows({key: _as_text(value) for key, value in row.items()} for row in rows)


def refuse_foreign_files(out: Path) -> None:
    taken = [name for name in (TABLE, PLOT) if (out / name).exists()]
    ours = f"{','.join(_COLUMNS[:3])},".encode()
    if taken and not ((out / TABLE).is_file() and (out / TABLE).read_bytes().startswith(ours)):
        problem = f"holds a {taken[0]} that epc compare did not write"
        raise InputError(out, "--out", problem, "Name another folder, or move that away.")


def _as_text(value: object) -> object:
    return as_text(value) if isinstance(value, str) else value
