"""Tells what moves from what stands, by following things of a person's size from scan to scan."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.compiled import compiled
from epc_coverage.geometry.polygon import Corner
from epc_coverage.planning.routes import Body

PERSON_RADIUS = 0.25
# Echoes this near are of one thing, also across the gap between two legs.
_ONE_THING = 0.25
# The width of what may be a person, and the fewest echoes that show one.
_NARROWEST, WIDEST_PERSON, _FEWEST_ECHOES = 0.12, 0.65, 3
# The middle of a standing thing seems to shift by less when it is seen from another side.
_WALKED = 0.4
# A track goes on with what is within this many metres, and so many more for each second unseen.
_GATE, _FASTEST = 0.2, 1.6
_UNSEEN_S = 1.5
# What has stood for this long is an obstacle, whatever it did before.
_STANDING_S = 25.0


@dataclass
class _Track:
    place: Corner
    seen_at: float
    # Where it came to rest or was first seen, and when it last walked.
    rested: Corner
    walked_at: float = -math.inf


class PeopleTracker:
    """A robot that sends no beacons counts as a person while it drives."""

    def __init__(self) -> None:
        self._tracks: list[_Track] = []

    def update(
        self, now: float, echoes: Points, beams: Ints, lidar: Corner, ranges: Floats
    ) -> None:
        """`echoes` are those that no wall or robot explains, and `ranges` all of the scan's."""
        unmatched = [track for track in self._tracks if 0 <= now - track.seen_at <= _UNSEEN_S]
        self._tracks = []
        for x, y in _middles(echoes, beams, *lidar, ranges).tolist() if len(echoes) else ():
            track = min(unmatched, key=lambda t: math.dist(t.place, (x, y)), default=None)
            if track and math.dist(track.place, (x, y)) < _GATE + _FASTEST * (now - track.seen_at):
                unmatched.remove(track)
                track.place, track.seen_at = (x, y), now
                if math.dist(track.rested, track.place) > _WALKED:
                    track.rested, track.walked_at = track.place, now
            else:
                track = _Track((x, y), now, (x, y))
            self._tracks.append(track)
        self._tracks += unmatched

    def figures(self) -> list[Body]:
        """All that has a person's size, and so may be one who is about to walk."""
        return [Body(*track.place, PERSON_RADIUS) for track in self._tracks]

    def people(self, now: float) -> list[Body]:
        return [
            Body(*track.place, PERSON_RADIUS)
            for track in self._tracks
            if now - track.walked_at < _STANDING_S and now - track.seen_at <= _UNSEEN_S
        ]


@compiled
def _middles(echoes: Points, beams: Ints, x: float, y: float, ranges: Floats) -> Points:
    """Of the runs of echoes that have a person's width, and that are seen whole."""
    middles, count, first = np.empty((len(echoes), 2)), 0, 0
    for last in range(len(echoes)):
        if last + 1 < len(echoes) and _apart(echoes, last, last + 1) < _ONE_THING:
            continue
        start, width, first = first, _apart(echoes, first, last), last + 1
        if last - start + 1 < _FEWEST_ECHOES or not _NARROWEST < width < WIDEST_PERSON:
            continue
        if _is_cut(ranges, beams[start], -1) or _is_cut(ranges, beams[last], 1):
            continue
        mean_x, mean_y = echoes[start:first, 0].mean(), echoes[start:first, 1].mean()
        # The lidar sees the near side.
        behind = 1 + 0.4 * width / math.hypot(mean_x - x, mean_y - y)
        middles[count, 0], middles[count, 1] = x + behind * (mean_x - x), y + behind * (mean_y - y)
        count += 1
    return middles[:count]


@compiled
def _apart(points: Points, a: int, b: int) -> float:
    return math.hypot(points[a, 0] - points[b, 0], points[a, 1] - points[b, 1])


@compiled
def _is_cut(ranges: Floats, beam: int, side: int) -> bool:
    """Whether a thing may go on beyond a beam. The end of a cut outline slides as if it walked."""
    return not 0 <= beam + side < len(ranges) or 0 < ranges[beam + side] < ranges[beam] + 0.1
