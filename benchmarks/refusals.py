"""Time and memory that `epc check` takes, as a whole process, to refuse a file.

Fails if any takes 2 s or 500 MB.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

from common import exit_if_missed, expect, print_table, timed_epc
from rigs.odd_files import PAST_THE_LIMITS, write_case

MOST_SECONDS, MOST_MEGABYTES = 2.0, 500


def refusal(source: Path) -> tuple[float, float]:
    seconds, megabytes = timed_epc("check", source, status=2)
    return round(seconds, 2), round(megabytes)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        costs = {"no such file": refusal(Path(scratch, "none.yaml"))}
        for name, (make, _) in PAST_THE_LIMITS.items():
            costs[name] = refusal(write_case(Path(scratch), make()))
    print_table(("File", "Seconds", "MB"), ((name, *cost) for name, cost in costs.items()))
    for name, (seconds, size) in costs.items():
        expect(seconds < MOST_SECONDS and size < MOST_MEGABYTES, f"{name}: {seconds} s, {size} MB")
    exit_if_missed()


if __name__ == "__main__":
    main()
