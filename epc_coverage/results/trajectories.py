"""trajectories.csv: one row per robot and step."""

from __future__ import annotations

import csv
import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.csv_text import as_text
from epc_coverage.robot.messages import DRIVING, STATES, WAITING, Beacon, Status

_COLUMNS = ("time", "robot", "x", "y", "yaw", "covering", "state")
HEADER = ",".join(_COLUMNS) + "\n"
_COVERING = {"0": False, "1": True}
_STATUSES = {
    (status.state, status.covering): status
    for is_inhibited in (True, False)
    for status in (Status(state, tool_inhibited=is_inhibited) for state in STATES)
}


class TrajectoryWriter:
    """Streams rows to trajectories.csv."""

    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self._names = [_cell(name) for name in names]
        self._file = path.open("w", newline="", encoding="utf-8")
        self._file.write(HEADER)

    def write(self, beacons: Sequence[Beacon]) -> None:
        names, rows, latest, time = self._names, [], None, ""
        for robot, stamp, (x, y, yaw), status in beacons:
            # Printing floats is most of the cost, and the robots of one step share their time.
            if stamp != latest:
                latest, time = stamp, str(round(stamp, 9))
            end = f"{status.covering:d},{status.state}\n"
            rows.append(f"{time},{names[robot]},{x!s},{y!s},{yaw!s},{end}")
        self._file.write("".join(rows))

    def close(self) -> None:
        self._file.close()


def read_trajectories(path: Path, names: Sequence[str], growing: bool = False) -> Iterator[Beacon]:
    """A `growing` file may end in half a row, which is left out."""
    numbers = {as_text(name): number for number, name in enumerate(names)}
    cure = "Restore the file, or " + ("delete the row." if growing else "run the simulation again.")
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = csv.DictReader(itertools.takewhile(_is_whole, file) if growing else file)
            try:
                for row in rows:
                    time, *pose = (float(row[key]) for key in ("time", "x", "y", "yaw"))
                    if not math.isfinite(time + sum(pose)):
                        raise ValueError("not a finite number")
                    status = status_of(row.get("state", ""), _COVERING[row["covering"]])
                    yield Beacon(numbers[row["robot"]], time, Pose(*pose), status)
            except (KeyError, TypeError, ValueError, csv.Error) as error:
                problem = f"is not a row of {','.join(_COLUMNS)} ({error})"
                raise InputError(path, f"line {rows.line_num}", problem, cure) from None
    except OSError as error:
        raise InputError(path, "", f"cannot be read ({error.strerror})", cure) from None


def status_of(state: str, covering: bool) -> Status:
    """One that covers exactly if the row says so, in the row's state if that agrees."""
    return _STATUSES.get((state, covering)) or Status(DRIVING if covering else WAITING)


def _cell(name: str) -> str:
    """The robots of a run that was scored may have any names."""
    text = as_text(name)
    return '"{}"'.format(text.replace('"', '""')) if set(text) & set(',;"') else text


def _is_whole(line: str) -> bool:
    return line.endswith("\n")
