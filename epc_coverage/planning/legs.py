"""Cuts a path into legs that a pure-pursuit controller, such as Nav2's, follows faithfully."""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.planning.paths import arc_lengths, points_along, runs_of

# Such a controller rounds a corner by its lookahead, and takes a reversal that much early. So a
# leg ends where the path turns by more than this angle between chords of this length.
_SHARP_ANGLE, _CHORD = 1.75, 0.12
# If its client dies, a controller drives on to the end of the leg.
LONGEST_LEG = 2.5
# A controller stops the first time that it comes near the last pose. So a leg's end keeps this
# far from the leg itself, but for the stretch that leads up to it.
_END_CLEARANCE, _APPROACH = 0.2, 0.5


class Legs:
    """Places on the path are indices of its points, which must be a few centimetres apart."""

    def __init__(self, points: Points) -> None:
        self._points, self.lengths = points, arc_lengths(points)
        self._stops = _stops(points, self.lengths)

    def after(self, place: int, metres: float) -> int:
        """The last place within some metres of path."""
        return int(self.lengths.searchsorted(self.lengths[place] + metres, "right")) - 1

    def stop_after(self, place: int) -> int:
        """The next sharp turn, or else the path's end. The robot must get there before it turns."""
        following = int(self._stops.searchsorted(place, "right"))
        return int(self._stops[min(following, len(self._stops) - 1)])

    def end_of_leg(self, first: int, robot: tuple[float, float]) -> int:
        last = min(self.stop_after(first), self.after(first, LONGEST_LEG))
        way = np.vstack([robot, self._points[first : last + 1]])
        lengths = np.concatenate([self.lengths[first, None], self.lengths[first : last + 1]])
        while True:
            earlier = way[lengths < self.lengths[last] - _APPROACH]
            if (np.hypot(*(earlier - self._points[last]).T) >= _END_CLEARANCE).all():
                return last
            last -= 1


def _stops(points: Points, lengths: Floats) -> Ints:
    before, here, after = (
        points_along(points, lengths, lengths + shift) @ [1, 1j] for shift in (-_CHORD, 0, _CHORD)
    )
    turns = np.abs(np.angle((after - here) * (here - before).conj()))
    # Near a reversal every point turns by half a circle. At the tip, the detour is longest.
    reach = np.abs(after - here) + np.abs(here - before) - np.abs(after - before)
    sharp = (turns > _SHARP_ANGLE) & (lengths > 0)
    tips = [start + int(reach[start:stop].argmax()) for start, stop in runs_of(sharp)]
    return np.unique([*tips, len(points) - 1])
