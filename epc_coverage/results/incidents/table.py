"""incidents.csv: a row for each incident, which is amended when that ends."""

from __future__ import annotations

import csv
import io
import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from epc_coverage.atomic import replacing
from epc_coverage.errors import InputError
from epc_coverage.results.csv_text import as_text
from epc_coverage.results.incidents.incident import CODES, Incident

_HEADER = (",".join(Incident._fields) + "\n").encode()
# Rows that wait for a full disk. Memory must not fill as well.
_MOST_WAITING = 2000


class IncidentTable:
    """Keeps the file up with a detector's changes, and holds only what is not yet written."""

    def __init__(self, path: Path) -> None:
        self._path = path
        # Rows that are not in the file; and by what a row has become, its line in the file.
        self._new: list[Incident] = []
        self._amended: dict[Incident, bytes] = {}

    @property
    def backlog(self) -> int:
        return len(self._new)

    def on_change(self, before: Incident | None, after: Incident) -> None:
        if before is None:
            if len(self._new) < _MOST_WAITING:
                self._new.append(after)
        elif before in self._new:
            self._new[self._new.index(before)] = after
        elif len(self._amended) < _MOST_WAITING:
            self._amended[after] = self._amended.pop(before, _line(before))

    def flush(self) -> None:
        """New rows are appended. Any other change is written aside, so no crash can tear it."""
        new = [_line(row) for row in sorted(self._new, key=lambda row: row.time)]
        if self._amended or not self._ends_in_whole_row():
            self._rewrite(new)
        elif new:
            self._append(b"".join(new))
        self._new, self._amended = [], {}

    def drop_before(self, time: float) -> Counter[str]:
        """Removes those that had ended by then, and counts them by code."""
        self.flush()
        dropped: Counter[str] = Counter()
        with replacing(self._path) as unfinished, unfinished.open("wb") as file:
            file.write(_HEADER)
            for row in read_incidents(self._path):
                if row.overlaps(time, math.inf):
                    file.write(_line(row))
                else:
                    dropped[row.code] += 1
        return dropped

    def _ends_in_whole_row(self) -> bool:
        if not (self._path.exists() and self._path.stat().st_size):
            return False
        with self._path.open("rb") as file:
            file.seek(-1, os.SEEK_END)
            return file.read() == b"\n"

    def _append(self, lines: bytes) -> None:
        size = self._path.stat().st_size
        try:
            with self._path.open("ab") as file:
                file.write(lines)
        except OSError:
            # They are all tried again.
            os.truncate(self._path, size)
            raise

    def _rewrite(self, new: Iterable[bytes]) -> None:
        amendments = {line: _line(row) for row, line in self._amended.items()}
        with replacing(self._path) as unfinished, unfinished.open("wb") as file:
            file.write(_HEADER)
            if self._path.exists():
                with self._path.open("rb") as old:
                    next(old, None)
                    whole = (line for line in old if line.endswith(b"\n"))
                    file.writelines(amendments.pop(line, line) for line in whole)
            file.writelines(new)


def read_incidents(path: Path) -> Iterator[Incident]:
    """Nothing if there is no file, as in a result of release 0.1.0. A torn last row is left out."""
    cure = "Restore the file, or delete the row."
    try:
        with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
            rows = csv.DictReader(line for line in file if line.endswith("\n"))
            try:
                for row in rows:
                    time, end, x, y = (_number(row[key]) for key in ("time", "end", "x", "y"))
                    if time is None or row["text"] is None or (x is None) != (y is None):
                        raise ValueError("a value is missing")
                    yield Incident(time, end, row["robot"], row["code"], x, y, row["text"])
            except (KeyError, ValueError, csv.Error) as error:
                problem = f"is not a row of {','.join(Incident._fields)} ({error})"
                raise InputError(path, f"line {rows.line_num}", problem, cure) from None
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(path, "", f"cannot be read ({error.strerror})", cure) from None


def counts_by_code(counts: Counter[str]) -> dict[str, int]:
    """For the summary, which lists every code."""
    return {code: counts[code] for code in CODES}


def _number(text: str | None) -> float | None:
    if text and not abs(float(text)) < math.inf:
        raise ValueError("not a finite number")
    return float(text) if text else None


def _line(incident: Incident) -> bytes:
    """The same again for a row that was read back."""
    cells = (
        "" if value is None else as_text(value) if isinstance(value, str) else _rounded(value)
        for value in incident
    )
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue().encode()


def _rounded(value: float) -> float:
    return round(float(value), 3) + 0.0
