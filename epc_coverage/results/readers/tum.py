"""Reads the TUM format of evo and of SLAM benchmarks: `time x y z qx qy qz qw` on each line."""

from __future__ import annotations

import math
from array import array

import numpy as np

from epc_coverage.results.readers.messages import RECEIVED, STAMP, WIDTH, Messages
from epc_coverage.results.readers.text_file import Row, TextFile, is_number, number
from epc_coverage.results.readers.tracks import to_seconds

_VALUES = 8


def find_start(text: TextFile) -> Row | None:
    for row in text.first_rows(" \t,;"):
        cells = [cell for cell in row.cells if cell]
        if len(cells) == _VALUES and all(map(is_number, cells)):
            # Other tables have eight columns too, but they do not end in a rotation.
            length = math.hypot(*map(number, cells[4:]))
            if length == 0 or abs(length - 1) < 0.05:
                return row
    return None


def read_tum(text: TextFile, start: Row) -> Messages:
    messages, values = Messages(text.path), array("d")

    def take(cells: list[str]) -> None:
        if cells := " ".join(cells).partition("#")[0].split():
            if len(cells) != _VALUES:
                raise ValueError(f"has {len(cells)} values, not those of 'time x y z qx qy qz qw'")
            time, *pose = map(number, cells)
            values.extend((time, time, *pose))

    messages.warnings += text.broken_rows_before(start)
    messages.warnings += text.feed(start, take, is_export=True)
    rows = np.frombuffer(values).reshape(-1, WIDTH)
    messages.warnings += to_seconds([rows[:, STAMP], rows[:, RECEIVED]])
    if len(rows):
        messages.add("", "", "", values)
    return messages
