"""How far a robot has driven, and the latest part of its path, in constant memory."""

from __future__ import annotations

from array import array

import numpy as np

from epc_coverage.arrays import Points
from epc_coverage.robot.coverage_map import longest_gap
from epc_coverage.robot.messages import Beacon
from epc_coverage.world.site import Site

# More than this would fill a picture of the floor with ink.
_LAPS = 1.5
_BATCH = 3 * 1024


class Trail:
    def __init__(self, site: Site) -> None:
        self._seconds_kept, self._longest_gap = _LAPS * site.ideal_lap, longest_gap(site)
        # Time, x and y of each row since the last that was folded in, that one included.
        self._rows = array("d")
        # Seconds since the point before (infinite after a gap), x and y.
        self._points = np.empty((0, 3))
        self._distance = 0.0

    def add(self, row: Beacon) -> None:
        self._rows.extend((row.stamp, row.pose.x, row.pose.y))
        if len(self._rows) >= _BATCH:
            self._fold()

    def distance(self) -> float:
        self._fold()
        return self._distance

    def path(self) -> Points:
        """NaN where rows are missing."""
        self._fold()
        after_gaps = np.flatnonzero(np.isinf(self._points[1:, 0])) + 1
        return np.insert(self._points[:, 1:], after_gaps, np.nan, axis=0)

    def _fold(self) -> None:
        rows, self._rows = np.array(self._rows).reshape(-1, 3), self._rows[-3:]
        if not len(rows):
            return
        if not len(self._points):
            self._points = rows[:1] * (0, 1, 1)
        steps = np.diff(rows, axis=0)
        metres, known = np.hypot(*steps[:, 1:].T), steps[:, 0] <= self._longest_gap
        self._distance += float(metres[known].sum())
        new = np.column_stack([np.where(known, steps[:, 0], np.inf), rows[1:, 1:]])
        # Standing still must not push the path out.
        points = np.vstack([self._points, new[metres > 0]])
        age = np.cumsum(np.minimum(points[::-1, 0], self._longest_gap))
        self._points = points[-int(np.searchsorted(age, self._seconds_kept)) - 2 :]
