"""people.csv: one row per simulated person and step."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

from epc_coverage.errors import InputError
from epc_coverage.geometry.polygon import Corner

_COLUMNS = ["time", "person", "x", "y"]


class PeopleWriter:
    """Streams rows to people.csv. Without people, there is no file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: TextIO | None = None

    def write(self, time: float, people: Sequence[Corner]) -> None:
        if not people:
            return
        if self._file is None:
            self._file = self._path.open("w", newline="", encoding="utf-8")
            self._file.write(",".join(_COLUMNS) + "\n")
        time = round(time, 9)
        self._file.writelines(f"{time},{n},{x!s},{y!s}\n" for n, (x, y) in enumerate(people, 1))

    def close(self) -> None:
        if self._file:
            self._file.close()


def read_people(path: Path) -> Iterator[tuple[float, str, float, float]]:
    """Rows of time, person, x and y; none if there is no file."""
    cure = "Restore the file, or run the simulation again."
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = csv.reader(file)
            try:
                if next(rows, None) != _COLUMNS:
                    raise ValueError("these are not its headings")
                for time, person, x, y in rows:
                    row = float(time), person, float(x), float(y)
                    if not math.isfinite(row[0] + row[2] + row[3]):
                        raise ValueError("not a finite number")
                    yield row
            except (ValueError, csv.Error) as error:
                problem = f"is not a row of {','.join(_COLUMNS)} ({error})"
                raise InputError(path, f"line {rows.line_num}", problem, cure) from None
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(path, "", f"cannot be read ({error.strerror})", cure) from None
