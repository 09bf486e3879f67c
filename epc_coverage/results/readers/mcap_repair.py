"""Makes an MCAP file that was cut short readable. The format is at https://mcap.dev/spec."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import BinaryIO

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _CHUNK, _DATA_END = 0x02, 0x06, 0x0F
# A record begins with its kind and its length.
_RECORD = struct.Struct("<BQ")
# Two times, a size, a checksum, the length of its compression's name and, if that is 0, a size.
_PLAIN_CHUNK = struct.Struct("<QQQIIQ")


def is_whole(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - len(MAGIC), len(MAGIC)))
        return file.read() == MAGIC


def write_repaired(path: Path, copy: Path) -> None:
    """The copy has the records that are whole, and a footer that says there is no index."""
    with path.open("rb") as source, copy.open("wb") as target:
        target.write(source.read(len(MAGIC)))
        _copy_records(source, target, path.stat().st_size)
        target.write(_RECORD.pack(_FOOTER, 20) + bytes(20) + MAGIC)


def _copy_records(source: BinaryIO, target: BinaryIO, size: int) -> None:
    while len(head := source.read(_RECORD.size)) == _RECORD.size:
        kind, length = _RECORD.unpack(head)
        # A power cut can leave zeros.
        if kind in (0, _FOOTER, _DATA_END):
            return
        if length <= size - source.tell():
            target.write(head + source.read(length))
            continue
        # The records in a chunk that is not compressed can stand by themselves.
        fields = source.read(_PLAIN_CHUNK.size)
        if kind != _CHUNK or len(fields) < _PLAIN_CHUNK.size or _PLAIN_CHUNK.unpack(fields)[4]:
            return
