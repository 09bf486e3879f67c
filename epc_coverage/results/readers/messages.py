"""The poses and transforms that a bag or an export of ROS messages holds."""

from __future__ import annotations

import math
from array import array
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.results.readers.tracks import FURTHEST_M

# A stream's columns. Times are in seconds: the header's, and the recorder's. 0 is for none.
STAMP, RECEIVED, POSITION, QUATERNION = 0, 1, slice(2, 5), slice(5, 9)
WIDTH = 9
_LATEST_S = 1e20


@dataclass(eq=False)
class Stream:
    """The poses of one topic in one frame or, if there is a `child`, one of its transforms."""

    topic: str
    frame: str
    child: str
    rows: Floats

    @property
    def is_static(self) -> bool:
        return bool(self.child) and (self.topic.endswith("tf_static") or len(self.rows) == 1)


class Messages:
    """A reader fills it. A file that does not name its one topic uses the empty name."""

    def __init__(self, path: Path) -> None:
        self.path, self.warnings = path, list[str]()
        # By topic, the frames of its poses, as far as they have been read. A frame may be empty.
        self.pose_topics: dict[str, list[str]] = {}
        self.tf_topics: set[str] = set()
        self._values: dict[tuple[str, str, str], array[float]] = {}

    def add(self, topic: str, frame: str, child: str, row: Collection[float]) -> None:
        # tf drops the leading slash that ROS 1 allowed.
        key = topic, frame.lstrip("/"), child.lstrip("/")
        if key not in self._values:
            self._values[key] = array("d")
            if key[2]:
                self.tf_topics.add(topic)
            else:
                self.pose_topics.setdefault(topic, []).append(key[1])
        self._values[key].extend(row)

    def take(self, topics: Collection[str]) -> list[Stream]:
        """Hand over the streams of some topics. Each topic can be taken once."""
        streams = []
        for key in [key for key in self._values if key[0] in topics]:
            rows = np.frombuffer(self._values.pop(key)).reshape(-1, WIDTH)
            sound = np.ones(len(rows), bool)
            for column, values in enumerate(rows.T):
                sound &= np.abs(values) <= (_LATEST_S if column <= RECEIVED else FURTHEST_M)
            if not sound.all():
                self.warn(
                    key[0], f"{(~sound).sum()} poses are not finite numbers, and are left out"
                )
                rows = rows[sound]
            streams += [Stream(*key, rows)] if len(rows) else []
        return streams

    def warn(self, topic: str, what: str) -> None:
        self.warnings.append(": ".join(filter(None, (self.path.name, topic, f"{what}."))))


def planar(x: float, y: float, yaw: float) -> tuple[float, ...]:
    """As a position and a quaternion."""
    half = yaw / 2 if math.isfinite(yaw) else math.nan
    return x, y, 0.0, 0.0, 0.0, math.sin(half), math.cos(half)
