"""Rebuild the report of a result folder, or report on one shift of it."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from epc_coverage.cli.output import print_figures, print_report_path, replay_bar, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a result folder")
    forms = "like 8h from the start, or for a real fleet like 2031-03-04T22:00"
    parser.add_argument("--from", dest="since", metavar="T", help=f"a shift's start: {forms}")
    parser.add_argument("--to", dest="until", metavar="T", help="a shift's end, likewise")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    from epc_coverage.results.rebuild import rebuild_report

    with replay_bar() as show_time:
        folder, summary = rebuild_report(
            arguments.folder, show_time, arguments.since, arguments.until
        )
    warn(summary["warnings"])
    if arguments.json:
        print(json.dumps(summary, indent=2))
    else:
        print_figures(summary)
        print_report_path(folder)
