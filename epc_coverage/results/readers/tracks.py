"""What every reader gives, and how the tracks of all files come on one time axis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.errors import InputError

FURTHEST_M = 1e9
# Seconds since 1970 have been above the first since 1973, and stay below the second.
_EPOCH_RANGE = 1e8, 1e11


@dataclass
class Track:
    """One robot's poses in one file, in any order."""

    path: Path
    # Empty if the file does not say.
    robot: str
    # Time in seconds; x, y and yaw in the map's frame, with NaN for no yaw; place in `STATES`.
    rows: Floats
    # Nodes do publish two poses with one stamp. In a table, that is a mistake.
    may_repeat_times: bool = False


@dataclass(frozen=True)
class Trajectories:
    """Per robot, rows like a `Track`'s, by rising time from 0."""

    tracks: dict[str, Floats]
    # The date of time 0, if the files' times tell it.
    origin: datetime | None
    warnings: list[str]


def yaw_of(quaternions: Floats) -> Floats:
    """Of rows of x, y, z and w, of any length. NaN where a row is all zeros."""
    x, y, z, w = quaternions.T
    yaw = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return np.where(quaternions.any(axis=1), yaw, np.nan)


def to_seconds(times: Sequence[Floats]) -> list[str]:
    """Convert one file's times in place, if they are too large for seconds. Returns warnings."""
    first = min(np.min(each, where=np.isfinite(each), initial=np.inf) for each in times)
    for power, unit in enumerate(("milliseconds", "microseconds", "nanoseconds"), 1):
        if _EPOCH_RANGE[1] <= first / 1000 ** (power - 1) < 1000 * _EPOCH_RANGE[1]:
            for each in times:
                each /= 1000**power
            return [f"The times were read as {unit} since 1970."]
    return []


def on_one_axis(tracks: Sequence[Track], warnings: list[str]) -> Trajectories:
    """The tracks of one robot are joined."""
    starts = [float(track.rows[:, 0].min()) for track in tracks]
    first, latest = min(starts), tracks[int(np.argmax(starts))]
    if first < _EPOCH_RANGE[0] <= max(starts):
        problem = f"has dates for {latest.robot}, but other poses count from {first:g} s"
        raise InputError(latest.path, "time", problem, "Give all robots' times by one clock.")
    joined = {}
    for robot in dict.fromkeys(track.robot for track in tracks):
        own = [track for track in tracks if track.robot == robot]
        rows = np.vstack([track.rows for track in own]) if own[1:] else own[0].rows
        rows[:, 0] = np.round(rows[:, 0] - first, 6)
        joined[robot] = _in_order(own[-1], rows, warnings)
        _face_forward(joined[robot])
    is_date = _EPOCH_RANGE[0] <= first < _EPOCH_RANGE[1]
    origin = datetime.fromtimestamp(first, timezone.utc) if is_date else None
    return Trajectories(joined, origin, list(dict.fromkeys(warnings)))


def _in_order(track: Track, rows: Floats, warnings: list[str]) -> Floats:
    """A row that is there twice counts once."""
    order = np.argsort(rows[:, 0], kind="stable")
    again = np.diff(rows[order, 0]) == 0
    if (clash := again & np.diff(rows[order, 1:3], axis=0).any(axis=1)).any():
        time = rows[order[clash.argmax()], 0]
        problem = f"is in two places at once, {time:g} s after the first row"
        if not track.may_repeat_times or clash.mean() > 1 / 3:
            cure = "Remove one row, save the times with more digits, or name each row's robot."
            raise InputError(track.path, f"robot {track.robot}", problem, cure)
        warnings.append(f"{track.robot} {problem}. {clash.sum()} such poses are left out.")
    return np.asarray(rows[order[np.append(True, ~again)]])


def _face_forward(rows: Floats) -> None:
    """Where there is no yaw, it is the direction of travel."""
    if not (unknown := np.isnan(rows[:, 3])).any():
        return
    dx, dy = np.diff(rows[:, 1:3], axis=0).T
    rows[unknown, 3] = 0.0
    if (moved := np.flatnonzero((dx != 0) | (dy != 0))).size:
        latest = moved[(np.searchsorted(moved, np.flatnonzero(unknown)) - 1).clip(0)]
        rows[unknown, 3] = np.arctan2(dy[latest], dx[latest])
