"""What commands print: figures on stdout, warnings and progress on stderr."""

from __future__ import annotations

import contextlib
import functools
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn

from tqdm import tqdm

from epc_coverage.results.folder import REPORT, read_summary
from epc_coverage.results.wording import (
    gap,
    headline_figures,
    percent,
    verdict,
    zone_in_words,
    zone_rows,
)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"epc: warning: {warning}", file=sys.stderr)


def aligned(rows: Sequence[Sequence[str]], alignment: Sequence[str] = ()) -> list[str]:
    """The lines of a table. `alignment` has "left" or "right" for its first columns."""
    # Imported here, since every command loads this module and few print a table.
    from tabulate import tabulate

    table = tabulate(rows, tablefmt="plain", colalign=alignment or None, disable_numparse=True)
    return [line.rstrip() for line in table.splitlines()]


def progress_bar(label: str, unit: str, total: int | None = None) -> tqdm[NoReturn]:
    # A log file gets an update now and then, not ten a second.
    interval = 0.1 if sys.stderr.isatty() else 10.0
    return tqdm(desc=label, unit=f" {unit}", total=total, mininterval=interval, file=sys.stderr)


@contextlib.contextmanager
def replay_bar() -> Iterator[Callable[[float, float], None]]:
    """Yields a function of the seconds done and their total. The bar appears at its first call."""
    with contextlib.ExitStack() as stack:

        @functools.cache
        def bar(total: int) -> tqdm[NoReturn]:
            return stack.enter_context(progress_bar("Replaying", "s", total))

        def show_time(time: float, end: float) -> None:
            bar(int(end)).update(int(time) - bar(int(end)).n)

        yield show_time


def print_result(folder: Path, already_warned: Iterable[str]) -> None:
    summary = read_summary(folder)
    said = set(already_warned)
    warn(warning for warning in summary["warnings"] if warning not in said)
    print_figures(summary)
    print_report_path(folder)


def print_figures(summary: dict[str, Any]) -> None:
    if "service" in summary:
        print(verdict(summary))
    for name, value, meaning in headline_figures(summary):
        print(f"{name:<13}{value:>11}   {meaning}")
    for zone in zone_rows(summary):
        if zone.get("visited") is not None:
            late = "" if zone["on_time"] is None else f", on time {percent(zone['on_time'])}"
            wait = gap(zone["mean_wait_s"])
            # Or a room that nobody can enter would seem served, by the strip at its door.
            is_shut_out = zone["unreachable_m2"] > zone["coverable_m2"]
            part = f", only {zone['coverable_m2']:.1f} m² of it" * is_shut_out
            print(
                f"zone         {zone['name']}{part}: visited {percent(zone['visited'])}, "
                f"error {zone['error']:.4f}{late}, longest gap {gap(zone['longest_gap_s'])} "
                f"(99%: {gap(zone['gap_p99_s'])}), mean wait {wait}, "
                f"{zone['unreachable_m2']:.1f} m² out of reach"
            )
        elif "visited" in zone:
            print(f"zone         {zone_in_words(zone)}")


def print_report_path(folder: Path) -> None:
    print(f"Report: {(folder / REPORT).absolute()}")
