"""Reads what ROS 1's `rostopic echo -p` prints: `%time,field.header.seq,...`, in nanoseconds."""

from __future__ import annotations

from epc_coverage.errors import InputError
from epc_coverage.results.readers.messages import Messages
from epc_coverage.results.readers.pose_columns import pose_columns
from epc_coverage.results.readers.text_file import Row, TextFile, number

# A sequence number, the stamp, two frames and the pose. The header names only as many transforms
# as the first message had.
_PER_TRANSFORM = 11


def find_header(text: TextFile) -> Row | None:
    return next(
        (
            row
            for row in text.first_rows()
            if "%time" in map(str.lower, row.cells) and row.cells[1:]
        ),
        None,
    )


def read_rostopic(text: TextFile, header: Row) -> Messages:
    messages, names = Messages(text.path), [cell.lower().replace(".", "/") for cell in header.cells]
    poses, is_tf = list(pose_columns(names)), "field/transforms0/child_frame_id" in names
    if len(poses) != 1 and not is_tf:
        cure = "Export a topic like amcl_pose or tf."
        raise InputError(text.path, "", "is not an export of one pose per message", cure)
    time = names.index("%time")

    def field(cells: list[str], name: str) -> str:
        return cells[names.index(name)].strip() if name in names else ""

    def take(cells: list[str]) -> None:
        if header.cells[time] in cells:
            return
        if (len(cells) - 1) % _PER_TRANSFORM if is_tf else len(cells) < len(names):
            raise ValueError(f"has {len(cells)} values for {len(names)} columns")
        received = number(cells[time], "%time") / 1e9
        if is_tf:
            for at in range(1, len(cells), _PER_TRANSFORM):
                _, stamp, frame, child, *pose = cells[at : at + _PER_TRANSFORM]
                if child:
                    row = number(stamp) / 1e9, received, *map(number, pose)
                    messages.add("/tf", frame, child, row)
        else:
            stamp = field(cells, "field/header/stamp") or "0"
            row = number(stamp, "the stamp") / 1e9, received, *poses[0].read(cells)
            messages.add("", field(cells, "field/header/frame_id"), "", row)

    messages.warnings += text.feed(header._replace(line=header.line + 1), take, is_export=True)
    return messages
