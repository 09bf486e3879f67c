"""How a circuit stands with its cells' deadlines, and so what liberties a robot may take on it."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.planning.tours.circuit import Circuit
from epc_coverage.planning.tours.schedule import PUNCTUAL
from epc_coverage.planning.tours.workspace import Workspace

# With traffic, a path takes this many times as long as planned.
_PACE = 1.06
# Every tour leaves a few cells to be picked up in passing.
_NEGLIGIBLE = 0.003
# However tight the deadlines, this share of the time may go to picking those up.
_LEAST_SPARE = 0.02
# So many cells stand for all that have the same deadline, and so many deadlines are told apart.
_SAMPLE, _MOST_DEADLINES = 100, 6


class Timetable:
    """Vectors have an entry per cell of the workspace's targets."""

    def __init__(self, workspace: Workspace, circuit: Circuit) -> None:
        every = workspace.site.demand.every[workspace.cell_index[workspace.targets]]
        self._every = every
        self.has_deadline = self.unskippable = np.isfinite(every)
        # The longest wait over its deadline, and the seconds by which the robot may fall behind.
        self.lateness, self.slack_s = 0.0, math.inf
        if self.has_deadline.any():
            waits = _PACE * circuit.longest_waits()
            self.unskippable = 2 * waits > every
            # More rounds would do nothing for a cell that the circuit passes by.
            counted = self.has_deadline & circuit.is_swept
            counted = counted if counted.any() else self.has_deadline
            waits, every = waits[counted], every[counted]
            self.lateness = float(np.quantile(waits / every, 1 - _NEGLIGIBLE))
            self.slack_s = float(np.quantile(every - waits, _NEGLIGIBLE))
        # The seconds that detours may yet take.
        self.spare_s = max(self.slack_s, 0.0)

    def earn(self, seconds: float) -> None:
        """Driving the circuit for so long leaves some time to spare."""
        if self.lateness:
            earned = seconds * max(1 / self.lateness - 1, _LEAST_SPARE)
            self.spare_s = min(self.spare_s + earned, max(self.slack_s, earned))

    def lateness_of_entries(self, circuit: Circuit, start: Floats, ages: Floats) -> Floats | None:
        """By direction and segment, how late cells would get, with each deadline counting alike.

        None if it makes no difference, as where all floor is overdue.
        """
        counted = np.flatnonzero(self.has_deadline & circuit.is_swept)
        left = np.maximum(PUNCTUAL * self._every - np.minimum(ages, 1e12), 0)
        if not left[counted].any():
            return None
        limits = np.unique(self._every[counted])
        limits = limits[:: len(limits) // _MOST_DEADLINES + 1]
        groups = np.searchsorted(limits, self._every[counted], "right")
        away, total = circuit.seconds_to_entries(start)[:, None], np.zeros((2, circuit.segments))
        for cells in (counted[groups == group] for group in np.unique(groups)):
            sample = cells[:: len(cells) // _SAMPLE + 1]
            arrivals = away + _PACE * circuit.first_visits(sample)
            total += np.maximum(arrivals - left[sample], 0).mean(axis=2)
        return total
