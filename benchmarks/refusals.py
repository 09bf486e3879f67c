"""Time and memory that `epc check` takes, as a whole process, to refuse a file.

Fails if any takes 2 s or 500 MB.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

from common import print_table, timed_epc
from support.odd_files import PAST_THE_LIMITS, write_case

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
    if any(seconds >= MOST_SECONDS or size >= MOST_MEGABYTES for seconds, size in costs.values()):
        raise SystemExit("A refusal was too slow or too large.")


if __name__ == "__main__":
    main()
