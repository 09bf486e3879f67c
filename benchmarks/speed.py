"""Times `epc simulate` beside another checkout: python benchmarks/speed.py --against DIR"""

from __future__ import annotations

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from common import (
    INVOCATION,
    ROOT,
    exit_if_missed,
    expect,
    map_file,
    map_names,
    parse_with_maps,
    print_row,
    print_table,
)

MOST_RATIO = 1.1
_DEMO = ROOT / "config" / "demo.yaml"
_WARM_UP_S = 60


class Cost(NamedTuple):
    """Seconds of a whole process, or their medians."""

    cpu: float
    wall: float


def cases() -> dict[str, Sequence[object]]:
    # With the cheaper planner, the time goes into the steps, and a slower step shows.
    demos = {"demo": [_DEMO], "demo, `bellman-ford`": [_DEMO, "--planner", "bellman-ford"]}
    maps = {f"{name}, 5 robots": [map_file(name), "--robots", 5] for name in map_names("rooms")}
    return maps if INVOCATION.only else demos | maps


def cost_of(checkout: Path, arguments: Sequence[object]) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        words = "-m", "epc_coverage", "simulate", *arguments, "--out", "out"
        before, began = _cpu_of_children(), time.perf_counter()
        done = subprocess.run(
            [sys.executable, *map(str, words)],
            cwd=scratch,
            env=os.environ | {"PYTHONPATH": str(checkout)},
            capture_output=True,
            text=True,
        )
        cost = Cost(_cpu_of_children() - before, time.perf_counter() - began)
    if done.returncode:
        raise SystemExit(f"epc simulate failed in {checkout}:\n{done.stderr}")
    return cost


def medians(checkouts: Sequence[Path], arguments: Sequence[object], runs: int) -> list[Cost]:
    for checkout in checkouts:
        # The first run compiles the inner loops.
        cost_of(checkout, [*arguments, "--duration", _WARM_UP_S])
    costs: list[list[Cost]] = [[] for _ in checkouts]
    for run in range(runs):
        # They take turns at going first, so that a drift in the machine's speed favours neither.
        for number in sorted(range(len(checkouts)), reverse=run % 2 == 1):
            costs[number].append(cost_of(checkouts[number], arguments))
    return [Cost(*map(median, zip(*each, strict=True))) for each in costs]


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="DIR", type=Path, required=True, help="a checkout")
    parser.add_argument("--runs", metavar="N", type=int, default=5, help="of each (default: 5)")
    parser.add_argument("--duration", metavar="T", help="of a run (default: that of the command)")
    arguments = parse_with_maps(parser)
    if not (arguments.against / "epc_coverage" / "__main__.py").is_file():
        parser.error(f"--against: {arguments.against} is not a checkout of this project")
    if arguments.runs < 1:
        parser.error("--runs: give at least 1")
    duration = ["--duration", arguments.duration] if arguments.duration else []
    print_table(("Case", "CPU s, here", "There", "Ratio", "Wall s, here", "There", "Ratio"))
    for case, words in cases().items():
        checkouts = ROOT, arguments.against.absolute()
        ours, theirs = medians(checkouts, [*words, *duration], arguments.runs)
        cpu, wall = ((own, other, own / other) for own, other in zip(ours, theirs, strict=True))
        print_row(case, *(f"{figure:.2f}" for figure in (*cpu, *wall)))
        for clock, (*_, ratio) in (("CPU", cpu), ("wall", wall)):
            expect(ratio <= MOST_RATIO, f"{case}: takes {ratio:.2f} times the {clock} time")
    exit_if_missed()


if __name__ == "__main__":
    main()
