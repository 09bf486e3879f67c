"""Checks the answers of `epc size` with the referee: python benchmarks/sizing.py [PART ...]"""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from common import SHARED, map_file, print_table, run_parts, timed_epc, write_scenario
from deadlines import HOUSE_ROOMS

# Not among those that `epc size` tries.
OTHER_SEED = 17


def error(folder: Path) -> None:
    """House as a bare map, whose half-life is an hour."""
    _check(folder, map_file("house"), "error", "--max-error", 0.005)


def on_time(folder: Path) -> None:
    """House, with its bedroom every 5 minutes and the rest every 40."""
    ((a, b, c, d),) = HOUSE_ROOMS["bedroom"]
    bedroom = {"name": "bedroom", "polygon": [[a, b], [c, b], [c, d], [a, d]], "every": "5m"}
    scenario = write_scenario(folder, map_file("house"), every="40m", zones=[bedroom])
    _check(folder, scenario, "on_time", "--on-time", 0.99)


def charging(folder: Path) -> None:
    """House, with robots that drive for an hour and charge for half of one."""
    battery = {"runtime": "1h", "charge_time": "30m"}
    robots = [{"name": "tb1", "dock": [0.0, 0.0], "battery": battery}]
    scenario = write_scenario(folder, map_file("house"), robots=robots)
    _check(folder, scenario, "error", "--max-error", 0.02)


def _check(folder: Path, source: Path, figure: str, flag: str, target: float) -> None:
    began = time.perf_counter()
    answer = _json_of("-m", "epc_coverage", "size", source, flag, target, "--json")
    seconds, needed = time.perf_counter() - began, answer["robots_needed"]
    print(
        f"{flag} {target}: limit {answer['physical_limit']:.2f}, {needed} needed, "
        f"{answer['robots_with_one_failed']} with one failed; window {answer['duration_s']:.0f} s; "
        f"{seconds:.0f} s, {answer['cpu_s']:.0f} CPU s"
    )
    tried = {row["robots"]: row[figure] for row in answer["sizes"] if not row["failed"]}

    def rows() -> Iterator[Sequence[object]]:
        for robots in filter(None, (needed - 1, needed)):
            out, window = folder / "out", answer["duration_s"]
            flags = "--robots", robots, "--seed", OTHER_SEED, "--duration", window
            timed_epc("simulate", source, *flags, "--out", out)
            found = _json_of("-B", SHARED / "referee.py", out / "input/scenario.yaml", out)[figure]
            passes = found <= target if figure == "error" else found >= target
            agrees = "yes" if passes == (robots == needed) else "NO"
            yield robots, f"{tried[robots]:.4f}", f"{found:.4f}", agrees

    print_table(("Robots", "`epc size`", "Referee, another seed", "Same verdict"), rows())


def _json_of(*arguments: object) -> Any:
    command = [sys.executable, *map(str, arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


if __name__ == "__main__":
    run_parts(__doc__, error, on_time, charging)
