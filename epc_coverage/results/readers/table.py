"""Reads a table with columns like time, robot, x and y: another program's, or a spreadsheet."""

from __future__ import annotations

import math
import re
from array import array
from collections import defaultdict
from datetime import timezone

import numpy as np

from epc_coverage.errors import UNPRINTABLE, InputError
from epc_coverage.results.readers.naming import Naming, wrong_frame
from epc_coverage.results.readers.text_file import TABLE_SHAPE, Row, TextFile, is_number, number
from epc_coverage.results.readers.tracks import FURTHEST_M, Track, to_seconds, yaw_of
from epc_coverage.results.shift import read_date
from epc_coverage.results.trajectories import status_of
from epc_coverage.robot.messages import DRIVING, STATES, WAITING
from epc_coverage.scenario.model import MAX_ROBOTS

_NEEDED, _QUATERNION = ("time", "x", "y"), ("qx", "qy", "qz", "qw")
_KEYS = *_NEEDED, "robot", "yaw", "covering", "state", "frame_id", *_QUATERNION
_OTHER_HEADINGS = {"time": ("timestamp", "stamp", "t"), "robot": ("robot_id", "robot_name")}
_HEADING = re.compile(r"(.*?)\s*(?:[\[(](.*)[\])])?", re.DOTALL)
_TRUTH = dict.fromkeys(("1", "1.0", "1,0", "true", "yes"), True)
_TRUTH |= dict.fromkeys(("0", "0.0", "0,0", "false", "no"), False)
_LENGTHS = {"m|met(re|er)s?": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
# By column, in the order of a track's: the spellings of each unit, and its size.
_UNITS = {
    "time": {"s|secs?|seconds?|utc|iso ?8601": 1.0, "ms": 1e-3, "[uµμ]s": 1e-6, "ns": 1e-9}
    | {"min": 60.0, "h": 3600.0},
    "x": _LENGTHS,
    "y": _LENGTHS,
    "yaw": {"rad|radians?": 1.0, "°|deg|degrees?": math.pi / 180},
}


def find_header(text: TextFile) -> Row | None:
    return next(filter(_is_header, text.first_rows()), None)


def find_spaced_header(text: TextFile) -> Row | None:
    """As `numpy.savetxt` writes one, behind a `#`. TUM files have such a line too."""
    rows = (row._replace(cells=list(filter(None, row.cells))) for row in text.first_rows(" "))
    return next(filter(_is_header, rows), None)


def no_header(text: TextFile) -> InputError:
    best = max(
        ([k for k in _NEEDED if k in _places(r)] for r in text.first_rows()), key=len, default=[]
    )
    missing = ", ".join(key for key in _NEEDED if key not in best)
    others = " Bags, TUM files and CSV exports of stamped poses from ROS can be read as they are."
    return InputError(
        text.path, missing, "no column has that name", TABLE_SHAPE + others * (not best)
    )


def read_table(text: TextFile, header: Row, naming: Naming) -> tuple[list[Track], list[str]]:
    """Its tracks, and warnings."""
    path, table = text.path, _Table(header)
    if twice := [key for key in _KEYS if _headings(header).count(key) > 1]:
        raise InputError(path, twice[0], "heads two columns", "Remove one.")
    warnings = text.feed(header._replace(line=header.line + 1), table.add)
    if not table.rows:
        raise InputError(path, "", "holds no rows", "Give a row for each robot and time.")
    if foreign := sorted(table.frames - {"", *naming.map_frames(list(table.frames))}):
        raise InputError(path, "frame_id", *wrong_frame(foreign[0]))
    if not table.places.keys() & {"covering", "state"}:
        warnings.append(f"{path.name} has no 'covering' column, so every step counts as covering.")
    tracks = [
        Track(path, name, np.frombuffer(rows).reshape(-1, 5)) for name, rows in table.rows.items()
    ]
    for column, (key, units) in enumerate(_UNITS.items()):
        if unit := table.units.get(key, "").strip("[]() -").lower():
            size = next((size for names, size in units.items() if re.fullmatch(names, unit)), None)
            if size is None:
                raise InputError(path, key, f"the unit {unit!r} is unknown", TABLE_SHAPE)
            for track in tracks:
                track.rows[:, column] *= size
    return tracks, warnings + to_seconds([track.rows[:, 0] for track in tracks])


class _Table:
    """Collects the rows below a header."""

    def __init__(self, header: Row) -> None:
        self.places, self._header = _places(header), header.cells
        self._last_place = max(self.places.values())
        self.units = {key: _split(header.cells[place])[1] for key, place in self.places.items()}
        self.rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self.frames: set[str] = set()
        self._units_row: dict[str, str] | None = None

    def add(self, cells: list[str]) -> None:
        is_short, width = len(cells) <= self._last_place, len(self._header)
        # A whole row that begins so is no comment: a spreadsheet writes "#VALUE!".
        if cells[0].startswith("#" if is_short else "# "):
            return
        if is_short or "".join(cells[width:]).strip():
            raise ValueError(f"has {len(cells)} values for {width} columns")
        row = {key: cells[place].strip() for key, place in self.places.items()}
        # Files that were joined repeat their header.
        if (
            row["time"].lower() == self._header[self.places["time"]].lower()
            or row == self._units_row
        ):
            return
        if not self.rows and not any(
            re.search(r"\d", row[key]) or is_number(row[key]) for key in _NEEDED
        ):
            self._units_row = row
            self.units |= {key: unit for key, unit in row.items() if unit}
            return
        self.rows[_name(row["robot"]) if "robot" in row else ""].extend(_numbers(row))
        self.frames.add(row.get("frame_id", "").lstrip("/"))
        if len(self.rows) > MAX_ROBOTS:
            raise ValueError(f"names more than {MAX_ROBOTS} robots")


def _is_header(row: Row) -> bool:
    return _places(row).keys() >= {*_NEEDED}


def _split(heading: str) -> tuple[str, str]:
    """Into its name and its unit, as in "x [m]"."""
    found = _HEADING.fullmatch(heading.lower())
    return (found[1], found[2] or "") if found else (heading, "")


def _headings(header: Row) -> list[str]:
    """A unit is dropped unless it tells two columns apart, as in "x" and "x (raw)"."""
    whole = [cell.lower() for cell in header.cells]
    return [name if (name := _split(cell)[0]) not in whole else cell for cell in whole]


def _places(header: Row) -> dict[str, int]:
    headings, places = _headings(header), {}
    for key in _KEYS:
        if found := [name for name in (key, *_OTHER_HEADINGS.get(key, ())) if name in headings]:
            places[key] = headings.index(found[0])
    return places


def _name(text: str) -> str:
    if not text or UNPRINTABLE.search(text):
        raise ValueError(f"robot {text[:40]!r} is not a name")
    return text


def _numbers(row: dict[str, str]) -> tuple[float, ...]:
    x, y, yaw = _number(row, "x"), _number(row, "y"), math.nan
    if "yaw" in row:
        yaw = _number(row, "yaw")
    elif "qz" in row and "qw" in row:
        yaw = yaw_of(np.array([[_number(row, k) if k in row else 0.0 for k in _QUATERNION]]))[0]
    return _time(row), x, y, yaw, STATES.index(_state(row))


def _number(row: dict[str, str], key: str, largest: float = FURTHEST_M) -> float:
    if not abs(value := number(row[key], key)) <= largest:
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
