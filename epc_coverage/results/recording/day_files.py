"""A live recording's trajectories: a file for each day (UTC), only ever appended to."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import BinaryIO

from epc_coverage.errors import InputError
from epc_coverage.results.folder import DAYS
from epc_coverage.results.trajectories import HEADER, read_trajectories
from epc_coverage.robot.messages import Beacon

_BLOCK = 4096


class DayFiles:
    """Appends rows to the file of their day."""

    def __init__(self, folder: Path, names: Sequence[str], started_at: datetime) -> None:
        self._folder, self._names, self._started_at = folder / DAYS, names, started_at

    def append(self, rows: Sequence[tuple[float, str]]) -> None:
        """Each row's time and line. A torn row at a file's end is replaced."""
        self._folder.mkdir(exist_ok=True)
        for path, day in itertools.groupby(rows, lambda row: self._path_at(row[0])):
            with path.open("a+b") as file:
                whole = _line_start(file, file.seek(0, os.SEEK_END))
                file.truncate(whole)
                lines = [line for _, line in day]
                file.write("".join(lines if whole else [HEADER, *lines]).encode())

    def end(self) -> float:
        """The time of the last whole row; 0 if there is none."""
        for path in reversed(self._paths()):
            with path.open("rb") as file:
                stop = _line_start(file, file.seek(0, os.SEEK_END))
                start = _line_start(file, max(stop - 1, 0))
                file.seek(start)
                time = file.read(stop - start).partition(b",")[0]
            if start:
                return self._time(time, path)
        return 0.0

    def read(self, after: float, until: float) -> Iterator[Beacon]:
        """`until` is a row's time, so that rows added meanwhile are not waited for."""
        first, latest = self._path_at(max(after, 0.0)), 0.0
        for path in (path for path in self._paths() if path >= first):
            for row in read_trajectories(path, self._names, growing=True):
                if row.stamp < latest:
                    problem = f"goes back from {latest} to {row.stamp}"
                    raise InputError(path, "time", problem, "Restore the file.")
                latest = row.stamp
                if latest > until:
                    return
                if latest > after:
                    yield row

    def read_from(self, start: float, until: float) -> Iterator[Beacon]:
        """As `read`, with the rows at `start` itself."""
        return self.read(math.nextafter(start, -math.inf), until)

    def starts(self) -> list[float]:
        """The midnight at which each file's day begins, in order. The first may be negative."""
        return list(self._by_start())

    def drop_before(self, midnight: float) -> None:
        for start, path in self._by_start().items():
            if start < midnight:
                path.unlink(missing_ok=True)

    def _by_start(self) -> dict[float, Path]:
        days = {}
        for path in self._paths():
            # A name that is no date is not one of ours.
            with contextlib.suppress(ValueError):
                midnight = datetime.fromisoformat(path.stem).replace(tzinfo=timezone.utc)
                days[(midnight - self._started_at).total_seconds()] = path
        return days

    def _paths(self) -> list[Path]:
        return sorted(self._folder.glob("[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9].csv"))

    def _path_at(self, time: float) -> Path:
        return self._folder / f"{self._started_at + timedelta(seconds=time):%Y-%m-%d}.csv"

    def _time(self, text: bytes, path: Path) -> float:
        try:
            if self._path_at(float(text)) == path:
                return float(text)
        except (ValueError, OverflowError):
            pass
        raise InputError(path, "time", "of the last row is not of that day", "Restore the file.")


def _line_start(file: BinaryIO, position: int) -> int:
    """Just after the last newline before `position`."""
    while position > 0:
        start = file.seek(max(position - _BLOCK, 0))
        if (found := file.read(position - start).rfind(b"\n")) >= 0:
            return start + found + 1
        position = start
    return 0
