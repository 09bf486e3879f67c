"""Rebuild the report of a result folder, from that folder alone."""

from __future__ import annotations

import argparse
from pathlib import Path

from epc_coverage.cli.output import print_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a result folder")


def run(arguments: argparse.Namespace) -> None:
    from epc_coverage.report.rebuild import rebuild_report

    rebuild_report(arguments.folder)
    print_result(arguments.folder, already_warned=())
