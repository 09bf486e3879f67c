"""What commands print: figures on stdout, warnings and progress on stderr."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn

from tqdm import tqdm

from epc_coverage.report.folder import REPORT, read_summary
from epc_coverage.report.wording import headline_figures


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"epc: warning: {warning}", file=sys.stderr)


def progress_bar(label: str, unit: str, total: int | None = None) -> tqdm[NoReturn]:
    # A log file gets an update now and then, not ten a second.
    interval = 0.1 if sys.stderr.isatty() else 10.0
    return tqdm(desc=label, unit=f" {unit}", total=total, mininterval=interval, file=sys.stderr)


def print_result(folder: Path, already_warned: Iterable[str]) -> None:
    summary = read_summary(folder)
    said = set(already_warned)
    warn(warning for warning in summary["warnings"] if warning not in said)
    for name, value, meaning in headline_figures(summary):
        print(f"{name:<13}{value:>11}   {meaning}")
    print(f"Report: {(folder / REPORT).absolute()}")
