"""Checks the answers of `epc size` from another seed: python benchmarks/sizing.py [PART ...]"""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from common import (
    ROOT,
    expect,
    load_site,
    map_file,
    map_names,
    print_table,
    run_parts,
    write_scenario,
)
from deadline_cases import deadline_cases
from planning_cases import checked_run

# Not among those that `epc size` tries.
OTHER_SEED = 17


def error(folder: Path) -> None:
    """A bare map, whose half-life is an hour."""
    for name in map_names("office"):
        _check(name, write_scenario(folder, map_file(name)), "error", "--max-error", 0.005)


def on_time(folder: Path) -> None:
    """One room is due 8 times as often as the rest."""
    for name in map_names("office"):
        scenario = write_scenario(folder, map_file(name), **next(deadline_cases(name)).keys)
        _check(name, scenario, "on_time", "--on-time", 0.99)


def charging(folder: Path) -> None:
    """Robots that drive for an hour and charge for half of one."""
    battery = {"runtime": "1h", "charge_time": "30m"}
    for name in map_names("office"):
        site = load_site(map_file(name))
        # In the open, where a robot that charges closes no way.
        roomiest = np.argmax(site.wall_distance * site.floor, keepdims=True).ravel()
        robot = {"name": "tb1", "dock": site.grid.centres_of(roomiest)[0].tolist()}
        scenario = write_scenario(folder, map_file(name), robots=[robot | {"battery": battery}])
        _check(name, scenario, "error", "--max-error", 0.02)


def _check(name: str, source: Path, figure: str, flag: str, target: float) -> None:
    began = time.perf_counter()
    words = "-m", "epc_coverage", "size", str(source), flag, str(target), "--json"
    done = subprocess.run([sys.executable, *words], stdout=subprocess.PIPE, check=True, cwd=ROOT)
    answer = json.loads(done.stdout)
    seconds, needed = time.perf_counter() - began, answer["robots_needed"]
    print(
        f"\n{name}, {flag} {target}: limit {answer['physical_limit']:.2f}, {needed} needed, "
        f"{answer['robots_with_one_failed']} with one failed; window {answer['duration_s']:.0f} s; "
        f"{seconds:.0f} s, {answer['cpu_s']:.0f} CPU s"
    )
    tried = {row["robots"]: row[figure] for row in answer["sizes"] if not row["failed"]}

    def rows() -> Iterator[Sequence[object]]:
        for robots in filter(None, (needed - 1, needed)):
            case = f"{name}, {flag} {target}, {robots} robots"
            result = checked_run(case, source, answer["duration_s"], OTHER_SEED, robots=robots)
            found = result.summary[figure]
            passes = found <= target if figure == "error" else found >= target
            agrees = passes == (robots == needed)
            expect(agrees, f"{case}: another seed gives {found:.4f}, and so another verdict")
            yield robots, f"{tried[robots]:.4f}", f"{found:.4f}", "yes" if agrees else "NO"

    print_table(("Robots", "`epc size`", "Another seed", "Same verdict"), rows())


if __name__ == "__main__":
    run_parts(__doc__, error, on_time, charging)
