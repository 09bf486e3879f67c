"""Reads PlotJuggler's CSV export: `__time`, and a column for each field of each topic."""

from __future__ import annotations

import re
from typing import NamedTuple

from epc_coverage.results.readers.messages import Messages
from epc_coverage.results.readers.pose_columns import PoseColumns, pose_columns
from epc_coverage.results.readers.text_file import Row, TextFile, number

# A transform's columns begin with the topic, the parent frame and the child frame.
_TRANSFORM = re.compile(r"(.*?/tf(?:_static)?)/+(.+/.+)")
_STAMP_PARTS = {"stamp": 1.0, "stamp/sec": 1.0, "stamp/nanosec": 1e-9, "stamp/nsec": 1e-9}


class _Series(NamedTuple):
    columns: PoseColumns
    topic: str
    frame: str
    child: str
    # The places of the stamp's parts, and the seconds in their units.
    stamp: list[tuple[int, float]]
    frame_place: int | None


def find_header(text: TextFile) -> Row | None:
    rows = (row for row in text.first_rows() if row.cells[1:])
    return next((row for row in rows if "__time" in map(str.lower, row.cells)), None)


def read_plotjuggler(text: TextFile, header: Row) -> Messages:
    # Topics keep their case, unless a spreadsheet has changed that of the whole header.
    names = header.cells if "__time" in header.cells else [cell.lower() for cell in header.cells]
    messages, time = Messages(text.path), names.index("__time")
    series = [_series(columns, names) for columns in pose_columns(names)]

    def take(cells: list[str]) -> None:
        if header.cells[time] in cells:
            return
        if len(cells) < len(names) - (not names[-1]):
            raise ValueError(f"has {len(cells)} values for {len(names)} columns")
        # A row holds the messages of one instant, and the other topics' cells are empty.
        for one in series:
            if one.columns.is_in(cells):
                stamp = sum(number(cells[place] or "0") * size for place, size in one.stamp)
                frame = one.frame if one.frame_place is None else cells[one.frame_place].strip()
                row = stamp, number(cells[time], "__time"), *one.columns.read(cells)
                messages.add(one.topic, frame, one.child, row)

    messages.warnings += text.feed(header._replace(line=header.line + 1), take, is_export=True)
    return messages


def _series(columns: PoseColumns, names: list[str]) -> _Series:
    owner = _topic(columns.owner, names)

    def place(field: str) -> int | None:
        name = f"{owner}/header/{field}"
        return names.index(name) if name in names else None

    stamp = [(at, size) for part, size in _STAMP_PARTS.items() if (at := place(part)) is not None]
    # Whole seconds without their fraction are worse than the time of receipt.
    stamp = stamp if place("stamp") is not None or len(stamp) == 2 else []
    if columns.is_transform and (found := _TRANSFORM.fullmatch(owner)):
        # Frames hold slashes too. Of `map/tb1/odom`, it is the child that has the prefix.
        parts = [part for part in found[2].split("/") if part]
        parent, child = "/".join(parts[: len(parts) // 2]), "/".join(parts[len(parts) // 2 :])
        return _Series(columns, found[1], parent, child, stamp, None)
    return _Series(columns, owner, "", "", stamp, place("frame_id"))


def _topic(owner: str, names: list[str]) -> str:
    """`/a/pose/pose/position` is a PoseStamped on `/a/pose`, unless `/a` looks like a topic."""
    fields = tuple(f"{owner}/{field}" for field in ("header/", "twist/", "pose/covariance"))
    is_topic = re.search("pose|odom", owner) or any(name.startswith(fields) for name in names)
    return owner if is_topic or f"{owner}/pose/pose/position/x" not in names else f"{owner}/pose"
