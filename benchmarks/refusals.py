"""Time and memory that `epc check` takes, as a whole process, to refuse a file.

Fails if any takes 2 s of CPU or 500 MB.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

from common import print_table
from odd_files import PAST_THE_LIMITS, write_case

MOST_SECONDS, MOST_MEGABYTES = 2.0, 500
# On Linux a child's peak starts at its parent's, so a small process must stand between.
_MEASURE = """
import resource, subprocess, sys
status = subprocess.run(sys.argv[1:], capture_output=True).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(status, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


def refusal(source: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    epc = sys.executable, "-m", "epc_coverage", "check", str(source)
    said = subprocess.check_output([sys.executable, "-c", _MEASURE, *epc], text=True)
    status, seconds, megabytes = map(float, said.split())
    if status != 2:
        raise SystemExit(f"The exit status was {status:g}, not 2.")
    return round(seconds, 2), round(megabytes)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        costs = {"no such file": refusal(Path(scratch, "none.yaml"))}
        for name, (make, _) in PAST_THE_LIMITS.items():
            costs[name] = refusal(write_case(Path(scratch), make()))
    print_table(("File", "CPU s", "MB"), ((name, *cost) for name, cost in costs.items()))
    if any(seconds >= MOST_SECONDS or size >= MOST_MEGABYTES for seconds, size in costs.values()):
        raise SystemExit("A refusal was too slow or too large.")


if __name__ == "__main__":
    main()
