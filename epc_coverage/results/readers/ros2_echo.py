"""Reads what `ros2 topic echo --csv` prints: a message's values on each line, with no header."""

from __future__ import annotations

from epc_coverage.results.readers.messages import Messages
from epc_coverage.results.readers.text_file import Row, TextFile, is_number, number

# By the number of values in a message, where its pose begins: PoseStamped,
# PoseWithCovarianceStamped and Odometry.
_POSE_AT = {10: 3, 46: 3, 89: 4}
# The stamp's two parts, two frames and the pose. A TFMessage has any number of them.
_PER_TRANSFORM = 11
# What the command prints among the messages.
_NOTICES = "A message was lost", "total count", "WARNING"


def find_start(text: TextFile) -> Row | None:
    for row in text.first_rows():
        cells = _trimmed(row.cells)
        fits = len(cells) in _POSE_AT or _is_tf(cells)
        is_stamp = all(is_number(cell) and number(cell).is_integer() for cell in cells[:2])
        if fits and is_stamp and not is_number(cells[2]):
            return row
    return None


def read_echo(text: TextFile, start: Row) -> Messages:
    messages, width = Messages(text.path), len(_trimmed(start.cells))
    is_tf = width not in _POSE_AT

    def add(topic: str, child: str, cells: list[str], pose_at: int) -> None:
        stamp = number(cells[0], "the stamp") + number(cells[1], "the stamp") / 1e9
        pose = map(number, cells[pose_at : pose_at + 7])
        messages.add(topic, cells[2].strip(), child.strip(), (stamp, 0.0, *pose))

    def take(cells: list[str]) -> None:
        if "".join(cells[:2]).lstrip().startswith(_NOTICES):
            return
        cells = _trimmed(cells)
        if is_tf and _is_tf(cells):
            for at in range(0, len(cells), _PER_TRANSFORM):
                add("/tf", cells[at + 3], cells[at:], 4)
        elif len(cells) == width and not is_tf:
            add("", "", cells, _POSE_AT[width])
        else:
            raise ValueError(f"has {len(cells)} values, where the first message has {width}")

    messages.warnings += text.broken_rows_before(start)
    messages.warnings += text.feed(start, take, is_export=True)
    return messages


def _is_tf(cells: list[str]) -> bool:
    return bool(cells) and not len(cells) % _PER_TRANSFORM and not is_number(cells[3])


def _trimmed(cells: list[str]) -> list[str]:
    """A spreadsheet fills short rows up."""
    while cells and not cells[-1].strip():
        cells = cells[:-1]
    return cells
