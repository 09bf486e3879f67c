"""Follows tf from the map to a robot, and composes the transforms on the way."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from epc_coverage.arrays import Floats
from epc_coverage.results.readers.clocks import TOLERANCE_S
from epc_coverage.results.readers.messages import POSITION, QUATERNION, STAMP, Stream
from epc_coverage.results.readers.tracks import yaw_of

_BLOCK_ROWS = 50_000


class Link(NamedTuple):
    """A step along a chain of frames. An inverted one leads from the child to its parent."""

    stream: Stream
    is_inverted: bool = False


class TfTree:
    """The frames that a node in one namespace sees: those of its own topics, and the root's."""

    def __init__(self, streams: Sequence[Stream], namespace: str) -> None:
        def space(stream: Stream) -> str:
            return stream.topic.rpartition("/")[0]

        seen = [stream for stream in streams if space(stream) in ("", namespace)]
        # A frame has one parent. The last one wins: its own namespace's, and the more frequent.
        seen.sort(key=lambda stream: (space(stream) == namespace, len(stream.rows)))
        self._above = {stream.child: stream for stream in seen}
        parents = [stream.frame for stream in self._above.values()]
        self.frames = list(dict.fromkeys([*parents, *self._above]))
        self.leaves = [frame for frame in self._above if frame not in parents]

    def chain(self, map_frames: Sequence[str], frame: str) -> tuple[str, list[Link]]:
        """The way to `frame`, and where it begins: at a map's frame, or else at its root."""
        ours = self._ancestors(frame)
        for start in map_frames:
            theirs = self._ancestors(start)
            if common := next((each for each in theirs if each in ours), None):
                up = [Link(self._above[each], True) for each in theirs[: theirs.index(common)]]
                down = [Link(self._above[each]) for each in ours[: ours.index(common)]]
                return start, up + down[::-1]
        return ours[-1], [Link(self._above[each]) for each in ours[-2::-1]]

    def _ancestors(self, frame: str) -> list[str]:
        """Itself first. Two publishers that disagree can make a loop."""
        frames = [frame]
        while (above := self._above.get(frames[-1])) and above.frame not in frames:
            frames.append(above.frame)
        return frames


def compose(chain: Sequence[Link], pace: Stream) -> Floats:
    """Rows of time, x, y and yaw, at those of `pace`'s stamps at which the whole chain is known."""
    if len(chain) == 1 and not chain[0].is_inverted:
        rows = pace.rows
        return np.column_stack(
            [rows[:, STAMP], rows[:, POSITION][:, :2], yaw_of(rows[:, QUATERNION])]
        )
    times = pace.rows[:, STAMP]
    first, last = 0, len(times)
    for stream, _ in chain:
        if not stream.is_static and stream is not pace and np.ptp(stream.rows[:, 2:], axis=0).any():
            stamps = stream.rows[:, STAMP]
            held = max(TOLERANCE_S, 2 * float(np.median(np.diff(stamps))))
            first = max(first, int(np.searchsorted(times, stamps[0] - held)))
            last = min(last, int(np.searchsorted(times, stamps[-1] + held, "right")))
    blocks = [slice(at, min(at + _BLOCK_ROWS, last)) for at in range(first, last, _BLOCK_ROWS)]
    return np.vstack([np.empty((0, 4)), *(_composed(chain, pace, block) for block in blocks)])


def _composed(chain: Sequence[Link], pace: Stream, block: slice) -> Floats:
    times = pace.rows[block, STAMP]
    position, rotation = np.zeros((len(times), 3)), Rotation.identity(len(times))
    for stream, is_inverted in chain:
        rows = pace.rows[block] if stream is pace else _rows_at(stream, times)
        quaternions = rows[:, QUATERNION].copy()
        # A quaternion that was never set means no turn.
        quaternions[np.linalg.norm(quaternions, axis=1) < 1e-9] = 0, 0, 0, 1
        shift, turn = rows[:, POSITION].copy(), Rotation.from_quat(quaternions)
        if is_inverted:
            shift, turn = -turn.inv().apply(shift), turn.inv()
        position, rotation = position + rotation.apply(shift), rotation * turn
    return np.column_stack([times, position[:, :2], yaw_of(rotation.as_quat())])


def _rows_at(stream: Stream, times: Floats) -> Floats:
    """Interpolated, as tf does. Of a static transform, the latest holds for all time."""
    rows, stamps = stream.rows, stream.rows[:, STAMP]
    if stream.is_static:
        return np.tile(rows[-1], (len(times), 1))
    after = np.searchsorted(stamps, times).clip(1, len(rows) - 1)
    earlier, later = rows[after - 1], rows[after]
    span = np.maximum(later[:, STAMP] - earlier[:, STAMP], 1e-9)
    share = ((times - earlier[:, STAMP]) / span).clip(0, 1)[:, None]
    # A quaternion and its negative are one rotation, and the shorter way is meant.
    later[(earlier[:, QUATERNION] * later[:, QUATERNION]).sum(axis=1) < 0, QUATERNION] *= -1
    return np.asarray(earlier + share * (later - earlier))
