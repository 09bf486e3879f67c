"""One file of a bag, opened with rosbags: ROS 1, MCAP or SQLite, compressed or cut short."""

from __future__ import annotations

import contextlib
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from epc_coverage.errors import InputError
from epc_coverage.results.readers import mcap_repair
from epc_coverage.results.readers.bag_paths import MAGICS, MCAP, ROS1, SQLITE, ZSTD, kind_of

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

TF_TYPES = "tf2_msgs/msg/TFMessage", "tf/msg/tfMessage"

_CURES = {
    ROS1: "Copy it again, or mend it with `rosbag reindex`.",
    MCAP: "Copy it again, or mend it with `mcap recover`.",
    SQLITE: "Copy it again, or mend it with sqlite3's `.recover`.",
}


class BagFile:
    """Its topics, and their messages as objects. `stack` closes it."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        self.path, self.warnings = path, list[str]()
        self._kind, self._is_repaired = kind_of(path), False
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        try:
            self._reader: Any = stack.enter_context(self._reader_of(path.absolute(), scratch))
        except OSError:
            raise
        # Damage shows as the error of whichever library meets it first.
        except Exception as error:
            raise self._damaged(error) from None
        self._types = get_typestore(Stores.ROS1_NOETIC if self._kind == ROS1 else Stores.ROS2_JAZZY)
        for name in set(TF_TYPES) - set(self._types.fielddefs):
            self._types.register(
                get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name)
            )
        self.types: dict[str, str] = {
            c.topic: c.msgtype for c in self._reader.connections if c.msgcount
        }
        # The recorder's times, in seconds.
        self.start, self.end = self._reader.start_time / 1e9, self._reader.end_time / 1e9

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """The topic, the recorder's time in seconds, and the message."""
        connections = [c for c in self._reader.connections if c.topic in topics]
        # Without an index, `messages` refuses what a recorder did not write in order of time.
        read = self._reader.storage.messages_scan if self._is_repaired else self._reader.messages
        decode = self._types.deserialize_ros1 if self._kind == ROS1 else self._types.deserialize_cdr
        time = None
        try:
            for connection, nanoseconds, data in read(connections) if connections else ():
                is_packed = self._kind != ROS1 and data[:4] == MAGICS[ZSTD]
                message = decode(zstd.decompress(data) if is_packed else data, connection.msgtype)
                yield connection.topic, (time := nanoseconds / 1e9), message
        except Exception as error:
            if time is None:
                raise self._damaged(error) from None
            self.warnings.append(
                f"{self.path.name} is damaged ({_said(error)}), and only its first "
                f"{time - self.start:.1f} s are read."
            )

    def _reader_of(self, path: Path, scratch: Path) -> Any:
        if self._kind == ZSTD:
            with (
                zstd.open(path) as packed,
                (path := scratch / "unpacked").open("wb") as unpacked,
                # What is missing at the end shows when the unpacked file is opened.
                contextlib.suppress(EOFError),
            ):
                shutil.copyfileobj(packed, unpacked)
            self._kind = kind_of(path)
        if self._kind == ROS1:
            return rosbag1.Reader(path)
        if self._kind not in (MCAP, SQLITE):
            raise ValueError("it does not begin as a bag does")
        # rosbags goes by the suffix, and reads the `?` or `#` of a path as part of a URI.
        plain = scratch / f"bag{self._kind}"
        if self._kind == MCAP and not mcap_repair.is_whole(path):
            mcap_repair.write_repaired(path, plain)
            self._is_repaired = True
            self.warnings.append(f"{self.path.name} is cut short, and is read as far as it goes.")
        elif (journal := Path(f"{path}-wal")).exists() and journal.stat().st_size:
            # A killed recorder leaves its last messages there, where rosbags does not look.
            shutil.copyfile(path, plain)
            shutil.copyfile(journal, f"{plain}-wal")
            with contextlib.closing(sqlite3.connect(plain)) as database:
                database.execute("PRAGMA wal_checkpoint")
        else:
            plain.symlink_to(path)
        return rosbag2.Reader(plain)

    def _damaged(self, error: Exception) -> InputError:
        problem = f"is cut short or damaged ({_said(error)})"
        return InputError(self.path, "", problem, _CURES.get(self._kind, "Copy it again."))


def _said(error: Exception) -> str:
    return str(error).rstrip(".") or type(error).__name__
