"""How far a robot has driven, and the latest part of its path, in constant memory."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from epc_coverage.arrays import Points
from epc_coverage.robot.messages import Beacon
from epc_coverage.world.site import Site

_LAPS = 1.5


def longest_gap(site: Site) -> float:
    """Seconds between two rows beyond which the way is unknown, as `CoverageMap` has it."""
    return max(1.0, 1.5 * site.scenario.step)


class Trail:
    def __init__(self, site: Site) -> None:
        # A live robot has a row at every step, or five a second if that is more.
        rows = int(_LAPS * site.ideal_lap / site.scenario.step) + 2
        self._points: deque[tuple[float, float]] = deque(maxlen=rows)
        self._longest_gap, self._time = longest_gap(site), -math.inf
        self.distance = 0.0

    def add(self, row: Beacon) -> None:
        point = row.pose[:2]
        if row.stamp - self._time <= self._longest_gap:
            step = math.dist(self._points[-1], point)
            self.distance += step
            # A pause must not push the path out.
            if not step:
                self._points.pop()
        elif self._points:
            self._points.append((math.nan, math.nan))
        self._points.append(point)
        self._time = row.stamp

    def path(self) -> Points:
        """NaN where rows are missing."""
        return np.array(self._points).reshape(-1, 2)
