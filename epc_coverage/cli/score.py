"""Score trajectories that came from anywhere, by the rules of a simulated run."""

from __future__ import annotations

import argparse
import contextlib
import json
from pathlib import Path

from epc_coverage.cli.inputs import add_input_arguments, flag, read_input
from epc_coverage.cli.output import print_figures, print_result, replay_bar, warn
from epc_coverage.errors import InputError
from epc_coverage.results.folder import TRAJECTORIES, staged_result
from epc_coverage.scenario import values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument(
        "paths",
        metavar="PATH",
        nargs="+",
        type=Path,
        help=f"a bag, a TUM file, a CSV file, or a folder with a {TRAJECTORIES}",
    )
    parser.add_argument(
        "--topic", metavar="T", action="append", help="the topic of the poses; may be repeated"
    )
    parser.add_argument("--robot", metavar="NAME", help="the one robot to score, or its name")
    parser.add_argument("--frame", metavar="F", help="the recording's frame that is the map's")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="also write a result folder, with its report"
    )
    parser.add_argument("--max-gap", metavar="T", help="join rows up to T apart by straight lines")


def run(arguments: argparse.Namespace) -> None:
    from epc_coverage.results.readers.naming import Naming
    from epc_coverage.results.readers.reading import read_recordings, recording_at
    from epc_coverage.results.scoring.foreign_run import ForeignRun

    paths, out = [recording_at(path) for path in arguments.paths], arguments.out
    for path in paths if out else ():
        holders = [path] if path.is_dir() else [path.parent, path.resolve().parent]
        if out.resolve() in map(Path.resolve, holders):
            raise InputError(out, "--out", "holds the files to be scored", "Name another folder.")
    max_gap, scenario = flag(arguments, "max_gap", values.period), read_input(arguments)
    robot, frame = (flag(arguments, name, values.text) for name in ("robot", "frame"))
    naming = Naming(scenario.robots, arguments.topic or (), robot, frame)
    foreign = ForeignRun(scenario, read_recordings(paths, naming), paths[0], max_gap)
    with staged_result(out) if out else contextlib.nullcontext() as folder, replay_bar() as show:
        summary = foreign.score(folder, show)
    warn(summary["warnings"])
    if arguments.json:
        print(json.dumps(summary, indent=2))
    elif out:
        print_result(out, summary["warnings"])
    else:
        print_figures(summary)
