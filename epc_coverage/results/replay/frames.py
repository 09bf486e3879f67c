"""Scores a run, and keeps the frames that the report replays."""

from __future__ import annotations

import math

from epc_coverage.results.recording.inheritance import NOTHING, Inheritance
from epc_coverage.results.replay.field_frames import FieldFrames
from epc_coverage.results.replay.robot_frames import RobotFrames
from epc_coverage.results.rule_history import RuleHistory
from epc_coverage.results.scoring.score import SAME_TIME, Score
from epc_coverage.robot.messages import Beacon
from epc_coverage.world.site import Site


class ReplayFrames:
    """A run's score, with the frames for its replay.

    Fed as a `Score` is.
    """

    def __init__(
        self,
        site: Site,
        end: float,
        shift_start: float | None = None,
        inherited: Inheritance = NOTHING,
        rules: RuleHistory | None = None,
    ) -> None:
        self.score = score = Score(site, end, shift_start, inherited, rules)
        self.field = FieldFrames(site, score)
        self.robots = RobotFrames(site, score.latest, score.start, end)
        self._next_due = score.start + SAME_TIME

    def add(self, beacon: Beacon) -> None:
        if beacon.stamp > self._next_due:
            self._catch_up(beacon.stamp)
        self.score.add(beacon)

    def finish(self) -> None:
        self._catch_up(math.inf)
        self.score.finish()

    def _catch_up(self, time: float) -> None:
        for frames in (self.field, self.robots):
            while frames.due + SAME_TIME < time:
                frames.take()
        self._next_due = min(self.field.due, self.robots.due) + SAME_TIME
