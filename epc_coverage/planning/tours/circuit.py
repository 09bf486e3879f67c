"""The closed path that a robot drives lap after lap, and its place on it."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.planning.paths import NO_PATH, arc_lengths
from epc_coverage.planning.tours.workspace import Canvas

# A stretch is fresh if it gains less than this of what the whole circuit gains on average.
_FRESH = 0.25
# What leaving the circuit and rejoining it costs in turns, and the least that it must save.
_JUMP_S = 6.0
# A cell passed again within this many seconds is worth nothing the second time.
_SAME_VISIT_S = 30.0


class Circuit:
    """It is divided into beats of about a second's driving."""

    def __init__(self, canvas: Canvas, path: Points) -> None:
        self._canvas, self._path, self._speed = canvas, path, canvas.robot.speed
        lengths = arc_lengths(path)
        self.beats = max(round(lengths[-1] / self._speed), 1)
        self._beat_s = max(lengths[-1] / self._speed / self.beats, 1e-3)
        # Each beat's first point, and the last point of all.
        self._marks = np.searchsorted(lengths, np.linspace(0, lengths[-1], self.beats + 1)).clip(
            max=len(path) - 1
        )
        cells, segments = canvas.passes(path, int(len(path) * min(_SAME_VISIT_S / self.beats, 0.5)))
        place = np.where(canvas.duty.ravel(), np.cumsum(canvas.duty) - 1, -1)[cells]
        beat = (np.searchsorted(self._marks, segments, "right") - 1).clip(max=self.beats - 1)
        own = place >= 0
        entries = np.ones(own.sum(), np.float32), (beat[own], place[own])
        # Which cells of the duty each beat sweeps.
        self._sweeps = sparse.csr_matrix(entries, (self.beats, np.count_nonzero(canvas.duty)))
        # Beats driven or skipped since it was entered, and the beat at which that was.
        self.progress = self._entry = 0

    @property
    def lap_s(self) -> float:
        return float(self.beats * self._beat_s)

    @property
    def here(self) -> Floats:
        return np.asarray(self._path[self._marks[self._beat]])

    def cells_ahead(self, beats: float) -> Ints:
        """The cells that the next beats sweep."""
        starts, cells = self._sweeps.indptr, self._sweeps.indices
        stop = self._beat + min(math.ceil(beats), self.beats)
        this_lap = cells[starts[self._beat] : starts[min(stop, self.beats)]]
        return np.concatenate([this_lap, cells[: starts[max(stop - self.beats, 0)]]])

    def longest_waits(self) -> Floats:
        """Per cell, the most seconds at full speed between two visits; a lap if it gets none."""
        by_cell = self._sweeps.tocsc()
        by_cell.sort_indices()
        beats, visited = by_cell.indices, np.diff(by_cell.indptr) > 0
        firsts, lasts = by_cell.indptr[:-1][visited], by_cell.indptr[1:][visited] - 1
        gaps = np.diff(beats, prepend=0)
        gaps[firsts] = beats[firsts] + self.beats - beats[lasts]
        waits = np.full(visited.size, float(self.beats))
        waits[visited] = np.maximum.reduceat(gaps, firsts) if firsts.size else 0
        return np.asarray(waits * self._beat_s)

    def enter(self, start: Floats, worth: Floats) -> None:
        """At the beat and in the direction in which most is soon gained, less the way there."""
        gains = np.fft.rfft((self._sweeps @ worth).astype(float))
        fading = np.fft.rfft(np.exp(-np.arange(self.beats) / (0.25 * self.beats)))
        onward, backward = (np.fft.irfft(gains * f, self.beats) for f in (fading.conj(), fading))
        # Walls make the way longer than the straight line.
        away = 1.5 * np.hypot(*(self._path[self._marks[:-1]] - start).T) / self._speed
        promise = (np.array([onward, backward]) + 1e-9) * np.exp(-away / (0.1 * self.lap_s))
        turn_round, beat = divmod(int(np.argmax(promise)), self.beats)
        if turn_round:
            self._path, self._marks = (
                self._path[::-1].copy(),
                len(self._path) - 1 - self._marks[::-1],
            )
            self._sweeps, beat = self._sweeps[::-1], -beat % self.beats
        self._entry, self.progress = beat, 0

    def skip_fresh(self, worth: Floats) -> Points:
        """Move on past a long stretch that has little to gain, if the way round it is short.

        Returns that way, or an empty one.
        """
        gains = np.roll(self._sweeps @ worth, -self._beat)
        if not gains.any():
            return NO_PATH
        saved = np.cumsum(1 - gains / (_FRESH * gains.mean()))
        # Not over floor that is due, however much fresh floor lies beyond it.
        saved = saved[
            : np.argmax(np.append(saved < np.maximum.accumulate(saved.clip(0)) - _JUMP_S, True))
        ]
        if not saved.size:
            return NO_PATH
        beats, longest = (
            int(np.argmax(saved)) + 1,
            (saved.max() * self._beat_s - _JUMP_S) * self._speed,
        )
        beyond = self._path[self._marks[(self._beat + beats) % self.beats]]
        if math.dist(self.here, beyond) >= longest:
            return NO_PATH
        way = self._canvas.router.between(self.here, beyond, reach=longest)
        if not len(way) or arc_lengths(way)[-1] >= longest:
            return NO_PATH
        self.progress += beats
        return way

    def take(self, beats: int) -> Points:
        """The next stretch, which is then behind."""
        stretch = []
        while beats:
            stop = min(self._beat + beats, self.beats)
            stretch.append(self._path[self._marks[self._beat] : self._marks[stop] + 1])
            beats, self.progress = beats - (stop - self._beat), self.progress + stop - self._beat
        return np.vstack(stretch)

    @property
    def _beat(self) -> int:
        return (self._entry + self.progress) % self.beats
