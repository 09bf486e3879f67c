"""The closed path that a robot drives lap after lap, and its place on it."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from epc_coverage.arrays import Floats, Ints, Mask, Points
from epc_coverage.compiled import hot_loop
from epc_coverage.planning.paths import NO_PATH, arc_lengths, driving_times
from epc_coverage.planning.tours.workspace import Workspace

# A stretch is fresh if it gains less than this of what the whole circuit gains on average.
_FRESH = 0.25
_LEAST_JUMP_S = 2.0
# A cell passed again within this many seconds is worth nothing the second time.
_SAME_VISIT_S = 30.0
# Or within this share of the shortest deadline, since waits are known no better than that.
_SAME_VISIT_SHARE = 0.1
# Entries whose cells' mean lateness differs by less than this are equally late.
_AS_LATE_S = 5.0


class Circuit:
    """A closed path, and the robot's place on it.

    It is divided into segments of about a second's driving.
    """

    def __init__(self, workspace: Workspace, path: Points, laps: int = 1) -> None:
        """`laps` is how often the path goes round the whole region."""
        self._workspace, self._path, self._speed = workspace, path, workspace.robot.speed
        times = driving_times(path, workspace.robot)
        self.segments = max(round(times[-1]), 1)
        self.lap_segments = max(self.segments // laps, 1)
        self._segment_s = max(times[-1] / self.segments, 1e-3)
        # Each segment's first point, and the last point of all.
        self._marks = np.searchsorted(times, np.linspace(0, times[-1], self.segments + 1)).clip(
            max=len(path) - 1
        )
        every = workspace.site.demand.every[workspace.cell_index[workspace.targets]].min()
        same_visit = min(min(_SAME_VISIT_S, _SAME_VISIT_SHARE * every) / self.segments, 0.5)
        cells, chords = workspace.passes(path, int(len(path) * same_visit))
        place = np.where(workspace.targets.ravel(), np.cumsum(workspace.targets) - 1, -1)[cells]
        segment = (np.searchsorted(self._marks, chords, "right") - 1).clip(max=self.segments - 1)
        own = place >= 0
        entries = np.ones(own.sum(), np.float32), (segment[own], place[own])
        # Which cells of the targets each segment sweeps.
        self._sweeps = sparse.csr_matrix(
            entries, (self.segments, np.count_nonzero(workspace.targets))
        )
        self._mean_sweeps = np.asarray(self._sweeps.mean(axis=0), np.float32).ravel()
        self.is_swept = self._mean_sweeps > 0
        # The cells that it sweeps in only one of its laps.
        self.is_alternate = (self.longest_waits() > 1.5 * self.lap_s) & self.is_swept
        # What leaving the circuit and rejoining it costs, and the least that this must save.
        self.jump_s = _LEAST_JUMP_S + math.tau / workspace.robot.turn_rate
        # Segments driven or skipped since it was entered, and the segment at which that was.
        self.progress = self._entry = 0

    @property
    def lap_s(self) -> float:
        return float(self.lap_segments * self._segment_s)

    @property
    def seconds_per_cell(self) -> float:
        """With the turns and the overlap."""
        return self.segments * self._segment_s / max(self._sweeps.nnz, 1)

    @property
    def segment_starts(self) -> Points:
        return np.asarray(self._path[self._marks[:-1]])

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
        """Per cell, the most seconds between two visits; a lap if it gets none."""
        by_cell = self._sweeps.tocsc()
        by_cell.sort_indices()
        segments, visited = by_cell.indices, np.diff(by_cell.indptr) > 0
        firsts, lasts = by_cell.indptr[:-1][visited], by_cell.indptr[1:][visited] - 1
        gaps = np.diff(segments, prepend=0)
        gaps[firsts] = segments[firsts] + self.segments - segments[lasts]
        waits = np.full(visited.size, float(self.segments))
        waits[visited] = np.maximum.reduceat(gaps, firsts) if firsts.size else 0
        return np.asarray(waits * self._segment_s)

    def first_visits(self, cells: Ints) -> Floats:
        """Seconds until each of some swept cells is reached: by direction, entry and cell."""
        sweeps = self._sweeps[:, cells].toarray() > 0
        twice, places = np.vstack([sweeps, sweeps]), np.arange(2 * self.segments)[:, None]
        following = np.minimum.accumulate(np.where(twice, places, places.size)[::-1])[::-1]
        preceding = np.maximum.accumulate(np.where(twice, places, 0))
        onward = (following - places)[: self.segments]
        # Backwards from a segment's start, the one before it comes first.
        backward = (places - preceding)[self.segments - 1 : -1]
        return np.asarray(self._segment_s * np.array([onward, backward], np.float32))

    def seconds_to_entries(self, start: Floats) -> Floats:
        # Walls make the way longer than the straight line.
        return np.asarray(1.5 * np.hypot(*(self.segment_starts - start).T) / self._speed)

    def enter(
        self, start: Floats, urgency: Floats, lateness: Floats | None = None, resumes: bool = False
    ) -> None:
        """At the segment and in the direction in which most is soon gained, less the way there.

        With the `lateness` of each direction and entry, only those with the least are considered.
        One that `resumes` the work of others looks a whole lap ahead. Were each robot to begin
        with the best stretch, floor in which they take turns would never come into a steady order.
        """
        gains, laps = self._sweeps @ urgency, np.arange(self.segments) / self.lap_segments
        away = self.seconds_to_entries(start) / self.lap_s
        if resumes:
            in_a_lap = gains.mean() * self.lap_segments
            promise = _sums_ahead(gains, (1 - laps).clip(0)) - away * in_a_lap
        else:
            promise = (_sums_ahead(gains, np.exp(-laps / 0.25)) + 1e-9) * np.exp(-away / 0.1)
        promise = promise[:1] if self._workspace.is_directed else promise
        if lateness is not None:
            lateness = lateness[: len(promise)]
            promise[lateness > lateness.min() + _AS_LATE_S] = -np.inf
        turn_round, segment = divmod(int(np.argmax(promise)), self.segments)
        if turn_round:
            self._path, self._marks = (
                self._path[::-1].copy(),
                len(self._path) - 1 - self._marks[::-1],
            )
            self._sweeps, segment = self._sweeps[::-1], -segment % self.segments
        self.enter_at(segment)

    def enter_at(self, segment: int) -> None:
        self._entry, self.progress = segment, 0

    def landmarks(self) -> tuple[Ints, Ints]:
        """The segments to each cell that it passes only once, and those cells, nearest first."""
        entries = self._sweeps.tocoo()
        is_once = np.bincount(entries.col)[entries.col] == 1
        ahead = (entries.row[is_once] - self._segment) % self.segments
        order = np.argsort(ahead, kind="stable")
        return ahead[order], entries.col[is_once][order]

    def skip_fresh(self, urgency: Floats, is_kept: Mask) -> Points:
        """Move on past a long stretch that has little to gain, if the way round it is short.

        Returns that way, or an empty one. No cell that `is_kept` is skipped.
        """
        fresh = _FRESH * float(self._mean_sweeps @ urgency)
        if not fresh:
            return NO_PATH
        sweeps = self._sweeps.indptr, self._sweeps.indices
        segments, saved = _fresh_stretch(
            *sweeps, self._segment, urgency, is_kept, fresh, self.jump_s
        )
        longest = (saved * self._segment_s - self.jump_s) * self._speed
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
            segments -= stop - self._segment
            self.progress += stop - self._segment
        return np.vstack(stretch)

    @property
    def _segment(self) -> int:
        return (self._entry + self.progress) % self.segments


def _sums_ahead(gains: Floats, weights: Floats) -> Floats:
    """By direction and entry, the gains of the segments to come, weighted by how far off."""
    of_gains, of_weights = np.fft.rfft(gains.astype(float)), np.fft.rfft(weights)
    both_ways = of_gains * np.array([of_weights.conj(), of_weights])
    return np.asarray(np.fft.irfft(both_ways, gains.size))


@hot_loop
def _fresh_stretch(
    starts: Ints, cells: Ints, first: int, urgency: Floats, is_kept: Mask, fresh: float, jump: float
) -> tuple[int, float]:
    """The number of segments that are best skipped, and the segments' worth of time it saves."""
    count, saved, best, most = len(starts) - 1, 0.0, 0, 0.0
    for ahead in range(count):
        segment, gain = (first + ahead) % count, 0.0
        for entry in range(starts[segment], starts[segment + 1]):
            if is_kept[cells[entry]]:
                return best, most
            gain += urgency[cells[entry]]
        saved += 1 - gain / fresh
        if saved > most:
            best, most = ahead + 1, saved
        # Not over floor that is due, however much fresh floor lies beyond it.
        if saved < most - jump:
            break
    return best, most
