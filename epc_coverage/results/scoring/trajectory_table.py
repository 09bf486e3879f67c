"""Reads a trajectories.csv that came from anywhere: another program, or a spreadsheet."""

from __future__ import annotations

import csv
import io
import itertools
import math
import re
from array import array
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path
from typing import TextIO

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.errors import InputError
from epc_coverage.results.shift import read_date
from epc_coverage.results.trajectories import status_of
from epc_coverage.robot.messages import DRIVING, STATES, WAITING
from epc_coverage.scenario.model import MAX_ROBOTS

_NEEDED, _OPTIONAL = ("time", "robot", "x", "y"), ("yaw", "covering", "state")
_SHAPE = "Begin with a row like time,robot,x,y,yaw,covering, in seconds, metres and radians."
_ENCODINGS = ["utf_8", "utf_16", "cp1252"]
_MOST_TITLE_ROWS = 20
_TRUTH = dict.fromkeys(("1", "1.0", "1,0", "true", "yes"), True)
_TRUTH |= dict.fromkeys(("0", "0.0", "0,0", "false", "no"), False)
# Seconds since 1970 have been above the first since 1973, and stay below the second.
_EPOCH_RANGE = 1e8, 1e11
_FURTHEST_M = 1e9


@dataclass(frozen=True)
class TrajectoryTable:
    """The trajectories that a table held.

    Per robot, rows of time, x, y, yaw and place in `STATES`, by rising time from 0.
    """

    tracks: dict[str, Floats]
    # The date of time 0, if the file's times tell it.
    origin: datetime | None
    warnings: list[str]


def read_trajectory_table(path: Path) -> TrajectoryTable:
    try:
        with _open_text(path) as file:
            rows, columns = _read_rows(path, file)
    except OSError as error:
        cure = "Name a folder that holds a trajectories.csv, or such a file."
        raise InputError(path, "", f"cannot be read ({error.strerror})", cure) from None
    except csv.Error as error:
        raise InputError(path, "", f"is not a table ({error})", _SHAPE) from None
    if not rows:
        raise InputError(path, "", "holds no rows", "Give a row for each robot and time.")
    tracks = {name: np.array(numbers).reshape(-1, 5) for name, numbers in rows.items()}
    warnings = []
    if not columns & {"covering", "state"}:
        warnings.append(f"{path.name} has no 'covering' column, so every step counts as covering.")
    first, per_second = min(track[:, 0].min() for track in tracks.values()), 1
    for unit in ("milliseconds", "microseconds", "nanoseconds"):
        if _EPOCH_RANGE[1] <= first / per_second < 1000 * _EPOCH_RANGE[1]:
            warnings.append(f"The times were read as {unit} since 1970.")
        per_second *= 1000 if first / per_second >= _EPOCH_RANGE[1] else 1
    for name, track in tracks.items():
        track[:, 0] = np.round((track[:, 0] - first) / per_second, 6)
        tracks[name] = _in_order(path, name, track)
        if "yaw" not in columns:
            _face_forward(tracks[name])
    is_date = _EPOCH_RANGE[0] <= first / per_second < _EPOCH_RANGE[1]
    origin = datetime.fromtimestamp(first / per_second, timezone.utc) if is_date else None
    return TrajectoryTable(tracks, origin, warnings)


def _open_text(path: Path) -> TextIO:
    # Imported here, since every command loads this module and only one reads a table.
    from charset_normalizer import from_bytes

    # Rows of numbers are in no language, and judged as one, a short name in UTF-8 can pass for
    # Windows-1252. With next to no sample, the first encoding that decodes the whole file wins.
    found = from_bytes(
        path.read_bytes(),
        steps=1,
        chunk_size=1,
        threshold=math.inf,
        cp_isolation=_ENCODINGS,
        preemptive_behaviour=False,
    ).best()
    if found is None:
        raise InputError(path, "", "is not readable text", "Save it as CSV, in UTF-8.")
    return io.TextIOWrapper(io.BytesIO(found.output()), "utf-8-sig", newline="")


def _read_header(path: Path, file: TextIO) -> tuple[int, str, list[str]]:
    """Its line's number, its delimiter and its names."""
    best: list[str] = []
    for number, line in enumerate(itertools.islice(file, _MOST_TITLE_ROWS), 1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            names = [cell.strip().strip("\"'#").strip().lower() for cell in cells]
            if set(_NEEDED) <= set(names):
                if twice := [key for key in (*_NEEDED, *_OPTIONAL) if names.count(key) > 1]:
                    raise InputError(path, twice[0], "heads two columns", "Remove one.")
                return number, delimiter, names
            best = max(best, [key for key in _NEEDED if key in names], key=len)
    missing = ", ".join(key for key in _NEEDED if key not in best)
    raise InputError(path, missing, "no column has that name", _SHAPE)


def _read_rows(path: Path, file: TextIO) -> tuple[dict[str, array[float]], set[str]]:
    above, delimiter, names = _read_header(path, file)
    places = {key: names.index(key) for key in (*_NEEDED, *_OPTIONAL) if key in names}
    rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
    reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            is_short = len(cells) <= max(places.values())
            # A whole row that begins so is no comment: a spreadsheet writes "#VALUE!".
            if not "".join(cells).strip() or cells[0].startswith("#" if is_short else "# "):
                continue
            if is_short or "".join(cells[len(names) :]).strip():
                raise ValueError(f"has {len(cells)} values for {len(names)} columns")
            row = {key: cells[place].strip() for key, place in places.items()}
            # Files that were joined repeat their header.
            if row["time"].lower().lstrip("\ufeff") != "time":
                rows[_name(row["robot"])].extend(_numbers(row))
            if len(rows) > MAX_ROBOTS:
                raise ValueError(f"names more than {MAX_ROBOTS} robots")
    except (ValueError, csv.Error) as error:
        line = f"line {above + reader.line_num}"
        raise InputError(path, line, str(error), "Correct the row, or delete it.") from None
    return rows, set(places)


def _name(text: str) -> str:
    if not text or not text.isprintable():
        raise ValueError(f"robot {text[:40]!r} is not a name")
    return text


def _numbers(row: dict[str, str]) -> tuple[float, ...]:
    x, y = _number(row, "x", _FURTHEST_M), _number(row, "y", _FURTHEST_M)
    yaw = _number(row, "yaw", _FURTHEST_M) if "yaw" in row else 0.0
    return _time(row), x, y, yaw, STATES.index(_state(row))


def _number(row: dict[str, str], key: str, largest: float) -> float:
    try:
        # A comma that did not end the value is a decimal one.
        value = float(row[key].replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not abs(value) <= largest:
        raise ValueError(f"{key} {row[key][:40]!r} is not a plain, finite number")
    return value


def _time(row: dict[str, str]) -> float:
    if row["time"][4:5] == "-" and re.match(r"\d{4}-", row["time"]):
        date = read_date(row["time"])
        return date.replace(tzinfo=date.tzinfo or timezone.utc).timestamp()
    return _number(row, "time", 1e20)


def _state(row: dict[str, str]) -> str:
    state = row.get("state", DRIVING).lower()
    if "covering" not in row:
        if state not in STATES:
            raise ValueError(f"state {state[:40]!r} is unknown, and there is no 'covering' column")
        return state
    if (covering := _TRUTH.get(row["covering"].lower())) is None:
        raise ValueError(f"covering {row['covering'][:40]!r} is neither 1 nor 0")
    status = status_of(state, covering)
    return WAITING if status.tool_inhibited else status.state


def _in_order(path: Path, name: str, track: Floats) -> Floats:
    """A row that is there twice counts once."""
    track = track[np.argsort(track[:, 0], kind="stable")]
    again = np.diff(track[:, 0]) == 0
    if (clash := again & np.diff(track[:, 1:3], axis=0).any(axis=1)).any():
        problem = f"is in two places at once, {track[clash.argmax(), 0]:g} s after the first row"
        cure = "Remove one row, or save the times with more digits."
        raise InputError(path, f"robot {name}", problem, cure)
    return np.asarray(track[np.append(True, ~again)])


def _face_forward(track: Floats) -> None:
    dx, dy = np.diff(track[:, 1:3], axis=0).T
    if (moved := np.flatnonzero((dx != 0) | (dy != 0))).size:
        latest = moved[(np.searchsorted(moved, np.arange(len(track))) - 1).clip(0)]
        track[:, 3] = np.arctan2(dy[latest], dx[latest])
