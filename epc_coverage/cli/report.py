"""Rebuild the report of a result folder, from that folder alone."""

from __future__ import annotations

import argparse
import contextlib
import functools
from pathlib import Path
from typing import NoReturn

from tqdm import tqdm

from epc_coverage.cli.output import print_result, progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a result folder")


def run(arguments: argparse.Namespace) -> None:
    from epc_coverage.report.rebuild import rebuild_report

    with contextlib.ExitStack() as stack:

        @functools.cache
        def bar(total: int) -> tqdm[NoReturn]:
            return stack.enter_context(progress_bar("Replaying", "s", total))

        def show_time(time: float, end: float) -> None:
            bar(int(end)).update(int(time) - bar(int(end)).n)

        rebuild_report(arguments.folder, show_time)
    print_result(arguments.folder, already_warned=())
