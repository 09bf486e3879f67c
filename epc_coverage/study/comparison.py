"""Runs laws and planners over several seeds, and writes their rows and intervals."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.results.csv_text import as_text
from epc_coverage.study.intervals import CONFIDENCE, Row, samples_of
from epc_coverage.study.job import Failure
from epc_coverage.study.trial import Trial, job_of, load_loops
from epc_coverage.study.workers import Workers
from epc_coverage.world.site import Site

FILES = PLOT, INTERVALS, TABLE = "compare.png", "compare_intervals.csv", "compare.csv"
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
_ESTIMATED = (*_FIGURES, "contacts", "incidents", "pose_error_p95_m", "believed_efficiency")
_INTERVAL_COLUMNS = (
    *("format_version", "law", "planner", "minus_law", "minus_planner", "figure"),
    *("seeds", "mean", "low", "high", "confidence", "method"),
)


def compare(
    site: Site,
    methods: Sequence[tuple[str, str]],
    seeds: Sequence[int],
    duration: float,
    workers: Workers,
    on_run: Callable[[], object],
) -> list[Row]:
    """`methods` are pairs of a law and a planner. The site's robots are yet to be placed."""
    trials = [
        Trial(replace(site.scenario, law=law, planner=planner), seed, duration)
        for law, planner in methods
        for seed in seeds
    ]
    jobs = [job_of(workers, trial) for trial in trials]
    for planner in {planner for _, planner in methods}:
        load_loops(workers, site, planner)
    rows = []
    for trial, job in zip(trials, jobs, strict=True):
        run, scenario = workers.result(job, jobs), trial.scenario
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
            row["warnings"] = " ".join(run["warnings"])
        rows.append(row)
        on_run()
    return rows


def write_tables(folder: Path, rows: Sequence[Row]) -> None:
    _write(folder / TABLE, _COLUMNS, rows)
    _write(folder / INTERVALS, _INTERVAL_COLUMNS, _interval_rows(rows))


def _interval_rows(rows: Sequence[Row]) -> Iterator[Row]:
    for sample in samples_of(rows, _ESTIMATED):
        interval = sample.interval
        what = *sample.method, *(sample.minus or (None, None)), sample.figure
        estimate = interval.seeds, interval.mean, *(interval.ends or (None, None))
        how = CONFIDENCE, "paired t" if sample.minus else "t"
        yield dict(zip(_INTERVAL_COLUMNS, (FORMAT_VERSION, *what, *estimate, *how), strict=True))


def _write(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, columns, lineterminator="\n")
        table.writeheader()
        table.writerows({key: _as_text(value) for key, value in row.items()} for row in rows)


def refuse_foreign_files(out: Path) -> None:
    ours = f"{','.join(_COLUMNS[:3])},".encode()
    # Each file, and the table that vouches for it.
    for name, table in {TABLE: TABLE, PLOT: TABLE, INTERVALS: INTERVALS}.items():
        is_ours = (out / table).is_file() and (out / table).read_bytes().startswith(ours)
        if (out / name).exists() and not is_ours:
            problem = f"holds a {name} that epc compare did not write"
            raise InputError(out, "--out", problem, "Name another folder, or move that away.")


def _as_text(value: object) -> object:
    return as_text(value) if isinstance(value, str) else value
