"""Score trajectories that came from anywhere, by the rules of a simulated run."""

from __future__ import annotations

import argparse
import contextlib
import json
from pathlib import Path

from epc_coverage.cli.inputs import add_input_arguments, flag, read_input
from epc_coverage.cli.output import print_figures, print_result, replay_bar, warn
from epc_coverage.errors import InputError
from epc_coverage.results.folder import DAYS, TRAJECTORIES, staged_result
from epc_coverage.scenario import values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument(
        "folder", metavar="DIR", type=Path, help=f"a folder with a {TRAJECTORIES}, or such a file"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="also write a result folder, with its report"
    )
    parser.add_argument("--max-gap", metavar="T", help="join rows up to T apart by straight lines")


def run(arguments: argparse.Namespace) -> None:
    from epc_coverage.results.scoring.foreign_run import ForeignRun

    given, out = arguments.folder, arguments.out
    path = given / TRAJECTORIES if given.is_dir() else given
    if (given / DAYS).is_dir() and not path.exists():
        cure = f"Use epc report, or name one file in {DAYS}/."
        raise InputError(given, "", "holds the recording of a live fleet", cure)
    if out and out.resolve() in (path.parent.resolve(), path.resolve().parent):
        raise InputError(out, "--out", "holds the files to be scored", "Name another folder.")
    max_gap = flag(arguments, "max_gap", values.period)
    foreign = ForeignRun(read_input(arguments), path, max_gap)
    with staged_result(out) if out else contextlib.nullcontext() as folder, replay_bar() as show:
        summary = foreign.score(folder, show)
    warn(summary["warnings"])
    if arguments.json:
        print(json.dumps(summary, indent=2))
    elif out:
        print_result(out, summary["warnings"])
    else:
        print_figures(summary)
