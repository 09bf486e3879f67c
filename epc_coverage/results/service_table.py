"""service.csv, and what the summary and the report say of it."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from epc_coverage.atomic import replacing
from epc_coverage.results import folder as files
from epc_coverage.results.csv_text import as_text
from epc_coverage.world.site import Site

# Of the open time and the floor, for a day to pass.
PASS_MARK = 0.98
OUTSIDE_ZONES, WHOLE_FLOOR = "(in no zone)", "(the whole floor)"
_COLUMNS = "date", "zone", "open_s", "visited", "on_time", "longest_gap_s", "passed"


class ServiceRow(NamedTuple):
    """One zone on one day. A figure is None where it says nothing."""

    date: str
    zone: str
    open_s: float
    visited: float | None
    on_time: float | None
    longest_gap_s: float | None
    # None if it was closed or asked for nothing, or if it is too soon to tell.
    passed: bool | None
    # What is known of why it failed.
    cause: str = ""


def write_service(folder: Path, rows: Sequence[ServiceRow]) -> None:
    with (
        replacing(folder / files.SERVICE) as path,
        path.open("w", newline="", encoding="utf-8") as file,
    ):
        table = csv.writer(file, lineterminator="\n")
        table.writerow(_COLUMNS)
        for date, zone, *figures, passed, _ in rows:
            rounded = (None if value is None else round(value, 6) for value in figures)
            table.writerow([date, as_text(zone), *rounded, None if passed is None else int(passed)])


def service_figures(site: Site, rows: Sequence[ServiceRow]) -> dict[str, Any]:
    """For the summary."""
    zones: dict[str, list[ServiceRow]] = {}
    for row in rows:
        if row.visited is not None:
            zones.setdefault(row.zone, []).append(row)
    verdicts = {name: {day.passed for day in days} - {None} for name, days in zones.items()}
    failed = [_failure(days) for name, days in zones.items() if False in verdicts[name]]
    undecided = [name for name in zones if not verdicts[name]]
    names, was_open = dict.fromkeys(r.zone for r in rows), {r.zone for r in rows if r.open_s}
    service = {
        "passed": False if failed else True if zones and not undecided else None,
        "zones": len(zones),
        "days": len({row.date for row in rows}),
        # Those with a known cause first, and then the worst.
        "failed": sorted(failed, key=lambda zone: (not zone["cause"], zone["on_time"] or 0.0)),
        "undecided": undecided,
        "served": [name for name in zones if verdicts[name] == {True}],
        "days_judged": len({row.date for row in rows if row.passed is not None}),
        "never_open": [name for name in names if name not in was_open and name not in zones],
    }
    return {"name": site.scenario.name, "service": service}


def _failure(days: list[ServiceRow]) -> dict[str, Any]:
    """With the figures of its worst day."""
    failed = [day for day in days if day.passed is False]
    worst = min(failed, key=lambda day: (not day.cause, day.on_time or day.visited or 0.0))
    figures = {key: getattr(worst, key) for key in ("zone", "visited", "on_time", "cause")}
    return figures | {"dates": [day.date for day in failed]}
