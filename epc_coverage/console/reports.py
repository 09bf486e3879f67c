"""What the console reads from a recording: its days, and a report on one of them."""

from __future__ import annotations

import contextlib
import csv
import tempfile
from datetime import date
from pathlib import Path
from typing import Any

from epc_coverage.results.folder import REPORT, SERVICE


def recorded_days(folder: Path) -> list[dict[str, Any]]:
    """The latest first, each with the zones that passed and failed."""
    days: dict[str, dict[str, Any]] = {}
    # A recording that has just begun has no table yet.
    with (
        contextlib.suppress(FileNotFoundError),
        (folder / SERVICE).open(encoding="utf-8-sig", newline="") as file,
    ):
        for row in csv.DictReader(file):
            day = days.setdefault(row["date"], {"date": row["date"], "passed": [], "failed": []})
            if row["passed"]:
                day["passed" if row["passed"] == "1" else "failed"].append(row["zone"])
    return [days[day] for day in sorted(days, reverse=True)]


def day_report(folder: str, day: str) -> str:
    """The page. It takes as long as `epc report`."""
    from epc_coverage.results.rebuild import report_day

    with tempfile.TemporaryDirectory(prefix="epc-") as scratch:
        report_day(Path(folder), date.fromisoformat(day), Path(scratch))
        return Path(scratch, REPORT).read_text(encoding="utf-8")
