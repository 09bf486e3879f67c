"""The closed path that a robot drives lap after lap, and its place on it."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.planning.paths import NO_PATH, arc_lengths
from epc_coverage.planning.tours.workspace import Workspace

# A stretch is fresh if it gains less than this of what the whole circuit gains on average.
_FRESH = 0.25
# What leaving the circuit and rejoining it costs in turns, and the least that it must save.
_JUMP_S = 6.0
# A cell passed again within this many seconds is worth nothing the second time.
_SAME_VISIT_S = 30.0


class Circuit:
    """A closed path, and the robot's place on it.

    It is divided into segments of about a second's driving.
    """

    def __init__(self, workspace: Workspace, path: Points) -> None:
        self._workspace, self._path, self._speed = workspace, path, workspace.robot.speed
        lengths = arc_lengths(path)
        self.segments = max(round(lengths[-1] / self._speed), 1)
        self._segment_s = max(lengths[-1] / self._speed / self.segments, 1e-3)
        # Each segment's first point, and the last point of all.
        self._marks = np.searchsorted(lengths, np.linspace(0, lengths[-1], self.segments + 1)).clip(
            max=len(path) - 1
        )
        cells, chords = workspace.passes(
            path, int(len(path) * min(_SAME_VISIT_S / self.segments, 0.5))
        )
        place = np.where(workspace.targets.ravel(), np.cumsum(workspace.targets) - 1, -1)[cells]
        segment = (np.searchsorted(self._marks, chords, "right") - 1).clip(max=self.segments - 1)
        own = place >= 0
        entries = np.ones(own.sum(), np.float32), (segment[own], place[own])
        # Which cells of the targets each segment sweeps.
        self._sweeps = sparse.csr_matrix(
            entries, (self.segments, np.count_nonzero(workspace.targets))
        )
        # Segments driven or skipped since it was entered, and the segment at which that was.
        self.progress = self._entry = 0

    @property
    def lap_s(self) -> float:
        return float(self.segments * self._segment_s)

    @property
    def here(self) -> Floats:
        return np.asarray(self._path[self._marks[self._segment]])

    def cells_ahead(self, segments: float) -> Ints:
        """The cells that the next segments sweep."""
        starts, cells = self._sweeps.indptr, self._sweeps.indices
        stop = self._segment + min(math.ceil(segments), self.segments)
        this_lap = cells[starts[self._segment] : starts[min(stop, self.segments)]]
        return np.concatenate([this_lap, cells[: starts[max(stop - self.segments, 0)]]])

    def longest_waits(self) -> Floats:
        """Per cell, the most seconds at full speed between two visits; a lap if it gets none."""
        by_cell = self._sweeps.tocsc()
        by_cell.sort_indices()
        segments, visited = by_cell.indices, np.diff(by_cell.indptr) > 0
        firsts, lasts = by_cell.indptr[:-1][visited], by_cell.indptr[1:][visited] - 1
        gaps = np.diff(segments, prepend=0)
        gaps[firsts] = segments[firsts] + self.segments - segments[lasts]
        waits = np.full(visited.size, float(self.segments))
        waits[visited] = np.maximum.reduceat(gaps, firsts) if firsts.size else 0
        return np.asarray(waits * self._segment_s)

    def enter(self, start: Floats, urgency: Floats) -> None:
        """At the segment and in the direction in which most is soon gained, less the way there."""
        gains = np.fft.rfft((self._sweeps @ urgency).astype(float))
        fading = np.fft.rfft(np.exp(-np.arange(self.segments) / (0.25 * self.segments)))
        onward, backward = (np.fft.irfft(gains * f, self.segments) for f in (fading.conj(), fading))
        # Walls make the way longer than the straight line.
        away = 1.5 * np.hypot(*(self._path[self._marks[:-1]] - start).T) / self._speed
        promise = (np.array([onward, backward]) + 1e-9) * np.exp(-away / (0.1 * self.lap_s))
        turn_round, segment = divmod(int(np.argmax(promise)), self.segments)
        if turn_round:
            self._path, self._marks = (
                self._path[::-1].copy(),
                len(self._path) - 1 - self._marks[::-1],
            )
            self._sweeps, segment = self._sweeps[::-1], -segment % self.segments
        self._entry, self.progress = segment, 0

    def skip_fresh(self, urgency: Floats) -> Points:
        """Move on past a long stretch that has little to gain, if the way round it is short.

        Returns that way, or an empty one.
        """
        gains = np.roll(self._sweeps @ urgency, -self._segment)
        if not gains.any():
            return NO_PATH
        saved = np.cumsum(1 - gains / (_FRESH * gains.mean()))
        # Not over floor that is due, however much fresh floor lies beyond it.
        saved = saved[
            : np.argmax(np.append(saved < np.maximum.accumulate(saved.clip(0)) - _JUMP_S, True))
        ]
        if not saved.size:
            return NO_PATH
        segments, longest = (
            int(np.argmax(saved)) + 1,
            (saved.max() * self._segment_s - _JUMP_S) * self._speed,
        )
        beyond = self._path[self._marks[(self._segment + segments) % self.segments]]
        if math.dist(self.here, beyond) >= longest:
            return NO_PATH
        way = self._workspace.router.between(self.here, beyond, reach=longest)
        if not len(way) or arc_lengths(way)[-1] >= longest:
            return NO_PATH
        self.progress += segments
        return way

    def take(self, segments: int) -> Points:
        """The next stretch, which is then behind."""
        stretch = []
        while segments:
            stop = min(self._segment + segments, self.segments)
            stretch.append(self._path[self._marks[self._segment] : self._marks[stop] + 1])
            segments, self.progress = (
                segments - (stop - self._segment),
                self.progress + stop - self._segment,
            )
        return np.vstack(stretch)

    @property
    def _segment(self) -> int:
        return (self._entry + self.progress) % self.segments
