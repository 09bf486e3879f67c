"""The field over time. A frame holds only the pixels that were swept since the one before."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Ints
from epc_coverage.results.drawing.raster import Raster
from epc_coverage.results.round_times import round_interval
from epc_coverage.results.scoring.score import Score
from epc_coverage.world.revision import earlier_cells
from epc_coverage.world.site import Site

# What a phone unpacks in a second. A lap sweeps a pixel in about this many frames.
_MOST_VISITS, _VISITS_PER_LAP = 3_000_000, 1.25
_PIXEL_RANGE = 30_000, 130_000
_MOST_FRAMES, _FRAMES_PER_LAP = 1500, 16
# With frames further apart than this many ideal laps, a spot is often swept twice between two.
_SMOOTH_LAPS = 0.34


class Frame(NamedTuple):
    """What was swept since the frame before.

    Per swept pixel, rising: when that last happened, and the level that it left.
    """

    time: float
    pixels: Ints
    swept_at: Floats
    levels: Floats


class FieldFrames:
    """The field at even intervals, which widen as the run grows."""

    def __init__(self, site: Site, score: Score) -> None:
        """They are drawn on `site`, whichever revision the score is on at the time."""
        self._site, self._score, start, end = site, score, score.start, score.end
        self._end = end
        affordable = _MOST_VISITS / (_VISITS_PER_LAP * (end - start) / site.ideal_lap)
        self.raster = Raster(site, float(np.clip(affordable, *_PIXEL_RANGE)))
        self.interval = round_interval(
            max((end - start) / _MOST_FRAMES, site.ideal_lap / _FRAMES_PER_LAP)
        )
        self._swept_at: Floats = np.full(self.raster.shown_indices.size, -np.inf)
        self._visits = 0
        self.frames: list[Frame] = []
        self.due = start

    @property
    def is_smooth(self) -> bool:
        """Whether the field is known well enough between two frames to be shown there."""
        return self.interval <= max(_SMOOTH_LAPS * self._site.ideal_lap, 1)

    def take(self) -> None:
        """The frame that is due. The field must hold every sweep up to then, and none later."""
        indices, field = self.raster.shown_indices, self._score.field
        if self._score.site is not self._site:
            indices = earlier_cells(self._score.site, self._site)[indices]
        swept_at = np.where(indices >= 0, field.swept_at[indices], self._swept_at)
        pixels = np.flatnonzero(swept_at != self._swept_at).astype(np.int32)
        # Read before any sweep, a level is as its last sweep left it.
        levels = field.levels(0.0, indices[pixels]).astype(np.float32)
        self.frames.append(Frame(self.due, pixels, swept_at[pixels], levels))
        self._swept_at, self._visits = swept_at, self._visits + pixels.size
        while self._visits > _MOST_VISITS and self.thin():
            pass
        self.due = min(self.due + self.interval, self._end) if self.due < self._end else math.inf

    def thin(self) -> bool:
        """Drop every other frame, if there is one between the first and the last."""
        first, *rest = self.frames
        if len(rest) < 2:
            return False
        pairs = zip(rest[::2], rest[1::2], strict=False)
        self.frames = [first, *(_merged(*pair) for pair in pairs), *rest[len(rest) // 2 * 2 :]]
        self._visits = sum(frame.pixels.size for frame in self.frames)
        self.interval *= 2
        return True


def _merged(earlier: Frame, later: Frame) -> Frame:
    pixels, newest = np.unique(np.append(later.pixels, earlier.pixels), return_index=True)
    swept_at = np.append(later.swept_at, earlier.swept_at)[newest]
    return Frame(later.time, pixels, swept_at, np.append(later.levels, earlier.levels)[newest])
