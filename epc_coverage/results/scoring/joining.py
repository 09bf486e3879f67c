"""Which steps between recorded poses count as straight lines, and which as gaps."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from epc_coverage.arrays import Floats, Mask
from epc_coverage.errors import InputError

# Unless told, rows are joined across a few of their usual intervals, up to so many seconds.
_USUAL_INTERVALS, _LONGEST_JOINED_S = 3, 5.0
# AMCL gives a pose every 0.25 m or 0.2 rad, so it is far sparser on a lane than in a turn.
_SHORT_STEP_M = 0.5
_MOST_ROWS_ADDED = 20_000_000


def joined_steps(track: Floats, longest_step: float, max_gap: float | None) -> tuple[float, Mask]:
    """The seconds up to which every step is joined, and which steps are."""
    seconds, dx, dy = np.diff(track[:, :3], axis=0).T
    usual = float(np.median(seconds)) if seconds.size else 0.0
    limit = max(max_gap or min(_USUAL_INTERVALS * usual, _LONGEST_JOINED_S), longest_step)
    is_short = (seconds <= _LONGEST_JOINED_S) & (np.hypot(dx, dy) <= _SHORT_STEP_M)
    return limit, (seconds <= limit) | (is_short & (max_gap is None))


def gap_warnings(tracks: Sequence[Floats], steps: Sequence[Mask], longest_step: float) -> list[str]:
    seconds = np.concatenate([np.diff(track[:, 0]) for track in tracks])
    is_joined, warnings = np.concatenate(steps), []
    if (straight := seconds[is_joined & (seconds > longest_step)]).size:
        if straight.sum() / longest_step > _MOST_ROWS_ADDED:
            raise InputError("--max-gap", "", "joins too much time", "Use a shorter one.")
        warnings.append(
            f"{straight.size} steps of {longest_step:g} to {straight.max():g} s count as "
            "straight lines."
        )
    if (lost := seconds[~is_joined]).size:
        warnings.append(
            f"{lost.size} gaps between rows, of {lost.min():g} s or more and {lost.sum():g} s in "
            "all, earn nothing. Times must be in seconds; --max-gap joins rows."
        )
    return warnings


def joined(track: Floats, is_joined: Mask, longest_step: float) -> Floats:
    """With rows added on the straight line, so that no step that is joined looks like a gap."""
    seconds = np.diff(track[:, 0])
    is_long = is_joined & (seconds > longest_step)
    if not is_long.any():
        return track
    parts = np.where(is_long, seconds // longest_step + 2, 1).astype(int)
    steps = np.diff(track, axis=0)
    steps[:, 3], steps[:, 4] = (steps[:, 3] + math.pi) % math.tau - math.pi, 0
    step = np.repeat(np.arange(parts.size), parts)
    left = (np.cumsum(parts)[step] - np.arange(step.size) - 1) / parts[step]
    rows = track[step + 1] - left[:, None] * steps[step]
    rows[:, 0] = rows[:, 0].round(6)
    return np.vstack([track[:1], rows])
