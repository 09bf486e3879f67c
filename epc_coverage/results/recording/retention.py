"""Deletes the days of a live recording that are older than `keep_recordings`."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.results import folder as files
from epc_coverage.results.recording import live_folder
from epc_coverage.results.recording.day_files import DayFiles
from epc_coverage.results.recording.inheritance import Inheritance, write_inheritance
from epc_coverage.results.recording.live_incidents import LiveIncidents
from epc_coverage.results.region_files import drop_history_before
from epc_coverage.results.rule_history import RuleHistory
from epc_coverage.results.scoring.service import ServiceRecord
from epc_coverage.robot.messages import Beacon
from epc_coverage.scenario.hours import DAY_S
from epc_coverage.scenario.model import Scenario

# A day has a million rows, and the monitor must answer a pause meanwhile.
_ROWS_PER_TURN = 5000


class Retention:
    """Plays the oldest day into the inheritance, a little at a time, and then deletes it.

    Replacing the inheritance's file is the one step that counts. Readers pass over whatever is
    older than it says, so a recorder may be killed before, after or during the deleting.
    """

    def __init__(
        self,
        folder: Path,
        rules: RuleHistory,
        days: DayFiles,
        incidents: LiveIncidents,
        kept: Inheritance,
        scenario: Scenario,
    ) -> None:
        self._folder, self._rules, self._days, self._incidents = folder, rules, days, incidents
        self.kept, self._scenario = kept, scenario
        # The field so far, and the oldest day's rows that are not yet in it.
        self._replay: tuple[ServiceRecord, Iterator[Beacon]] | None = None
        # An earlier recorder may have been killed half way.
        self._has_leftovers = kept.time > 0

    def take_turn(self, now: float) -> None:
        """`now` is in the recording's seconds."""
        cut = self._next_cut(now)
        played = None if cut is None else self._replayed(cut)
        if not (played or self._has_leftovers):
            return
        with live_folder.locked(self._folder / files.DAYS) as nobody_reads:
            if not nobody_reads:
                return
            if played:
                state = played.site, played.tracker.field, played.clock
                self.kept = write_inheritance(self._folder, *state)
                self._replay, self._has_leftovers = None, True
            self._days.drop_before(self.kept.time)
            drop_history_before(self._folder, self.kept.time)
            self._incidents.drop_before(self.kept.time)
            self._has_leftovers = False

    def _next_cut(self, now: float) -> float | None:
        """The start of the second oldest day, if the oldest is to go. So the newest never is."""
        scenario = self._scenario
        if now - self.kept.time < scenario.keep_recordings:
            return None
        starts = [start for start in self._days.starts() if start + DAY_S > self.kept.time]
        if len(starts) < 2 or starts[0] + DAY_S > now - scenario.keep_recordings:
            return None
        # What remains must be long enough to score.
        return starts[1] if self._days.end() >= starts[1] + scenario.step else None

    def _replayed(self, cut: float) -> ServiceRecord | None:
        """None until every row before `cut` has been played."""
        if not self._replay:
            self._replay = ServiceRecord(self._rules, self.kept), self._rows_before(cut)
        played, rows = self._replay
        batch = list(itertools.islice(rows, _ROWS_PER_TURN))
        for row in batch:
            played.add(row)
        if len(batch) == _ROWS_PER_TURN:
            return None
        played.settle(cut)
        return played

    def _rows_before(self, cut: float) -> Iterator[Beacon]:
        # A damaged day counts up to the damage. To keep it would fill the disk.
        with contextlib.suppress(InputError):
            rows = self._days.read_from(self.kept.time, cut)
            yield from itertools.takewhile(lambda row: row.stamp < cut, rows)
