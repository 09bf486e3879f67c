"""A live recording's incidents.csv, carried on from where an earlier recorder stopped."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from epc_coverage.results.incidents.detector import IncidentDetector
from epc_coverage.results.incidents.incident import Incident
from epc_coverage.results.incidents.table import IncidentTable, counts_by_code, read_incidents
from epc_coverage.robot.messages import Beacon


class LiveIncidents:
    """Detects, counts and writes incidents. Times are the recording's."""

    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self._table, self._detector = IncidentTable(path), IncidentDetector(names, self._on_change)
        self._counts: Counter[str] = Counter()
        # The latest time that it knows of. Unlike trajectories, incidents go on during a silence.
        self.time = 0.0
        for incident in read_incidents(path):
            self._counts[incident.code] += 1
            self.time = max(self.time, incident.end or incident.time)
            if incident.end is None:
                self._detector.resume(incident)

    def on_beacon(self, beacon: Beacon, time: float) -> None:
        # First, or a silence that this beacon ends would go unnoticed.
        self.advance(time)
        self._detector.on_beacon(beacon, time)

    def advance(self, time: float) -> None:
        self.time = time
        self._detector.advance(time)

    def counts(self) -> dict[str, int]:
        return counts_by_code(self._counts)

    def flush(self) -> None:
        self._table.flush()

    def drop_before(self, time: float) -> None:
        self._counts -= self._table.drop_before(time)

    def finish(self) -> None:
        self._detector.finish()

    def _on_change(self, before: Incident | None, after: Incident) -> None:
        self._counts[after.code] += before is None
        self._table.on_change(before, after)
