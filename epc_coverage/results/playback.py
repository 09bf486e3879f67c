"""A run's rows in memory, and the field that they leave at any time."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.geometry.pose import Pose
from epc_coverage.results.recording.inheritance import Inheritance
from epc_coverage.results.rule_history import RuleHistory
from epc_coverage.results.scoring.deadline_clock import carried
from epc_coverage.results.scoring.score import SAME_TIME
from epc_coverage.results.scoring.service import ServiceRecord
from epc_coverage.results.trajectories import status_of
from epc_coverage.robot.messages import Beacon
from epc_coverage.world.revision import earlier_cells
from epc_coverage.world.site import Site

_COLUMNS = _ROBOT, _TIME, _X, _Y, _YAW, _COVERING = range(6)
_BATCH = 10_000


class Playback:
    """Plays rows into a field. It goes on from where it was, so rising times cost one pass."""

    def __init__(
        self, rules: RuleHistory, site: Site, rows: Iterable[Beacon], inherited: Inheritance
    ) -> None:
        """`rows` are in order of time."""
        plain = ((robot, time, *pose, status.covering) for robot, time, pose, status in rows)
        self._site, self._rows = site, np.fromiter(plain, (float, len(_COLUMNS)))
        self._rules, self._inherited = rules, inherited
        # The field is not known before this.
        self.start = inherited.time
        self._rewind()

    def trajectory(self, robot: int) -> Floats:
        """Rows of time, x, y and yaw."""
        return np.asarray(self._rows[self._rows[:, _ROBOT] == robot, _TIME : _YAW + 1])

    def levels(self, time: float) -> Floats:
        """Per coverable cell."""
        due = int(np.searchsorted(self._rows[:, _TIME], time + SAME_TIME, side="right"))
        if due < self._played:
            self._rewind()
        statuses = status_of("", False), status_of("", True)
        while self._played < due:
            batch = self._rows[self._played : min(self._played + _BATCH, due)]
            for robot, stamp, x, y, yaw, covering in batch.tolist():
                beacon = Beacon(int(robot), stamp, Pose(x, y, yaw), statuses[int(covering)])
                self._record.add(beacon)
                self._played += 1
        sources = earlier_cells(self._record.site, self._site)
        return carried(self._record.tracker.field.levels(time), sources, 0.0)

    def _rewind(self) -> None:
        self._record, self._played = ServiceRecord(self._rules, self._inherited), 0
