"""Holds what simulated robots believe and say against what really happens."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from epc_coverage.results.ground_truth import Scene
from epc_coverage.results.incidents.detector import IncidentDetector
from epc_coverage.results.incidents.episodes import OnChange
from epc_coverage.results.incidents.incident import CONTACT, Incident
from epc_coverage.results.incidents.table import counts_by_code
from epc_coverage.results.scoring.pose_error import PoseError
from epc_coverage.results.scoring.score import Score
from epc_coverage.results.scoring.trespass import Trespasses
from epc_coverage.robot.messages import FAILED, LOST, Beacon
from epc_coverage.scenario.model import Scenario
from epc_coverage.world.site import Site

_WITHOUT_POSE = LOST, FAILED


class Audit:
    """A simulated run's incidents, its error of pose, and its believed efficiency."""

    def __init__(self, site: Site, end: float | None, on_change: OnChange | None = None) -> None:
        """A run whose `end` is not known has no efficiency."""
        self._scenario, self._pass_on = site.scenario, on_change
        self._detector = IncidentDetector(site.scenario.names, self._on_change)
        self._counts: Counter[str] = Counter()
        self._pose_error, self._trespasses = PoseError(), Trespasses(site)
        self._believed = Score(site, end) if end and _may_be_mistaken(site.scenario) else None

    def add(self, truth: Sequence[Beacon], scene: Scene) -> None:
        """One step. Incidents are placed where the robots really are."""
        now, detector = truth[0].stamp, self._detector
        sent = {beacon.robot: beacon for beacon in scene.believed}
        for true in truth:
            if beacon := sent.get(true.robot):
                detector.on_beacon(Beacon(true.robot, now, true.pose, beacon.status), now)
                self._compare(beacon, true)
            elif true.status.state in _WITHOUT_POSE:
                detector.on_beacon(true, now)
        detector.on_contacts(scene.contacts, truth, now)
        detector.advance(now)
        self._trespasses.add(truth)

    def finish(self, score: Score) -> dict[str, Any]:
        """The figures for the summary. `score` is that of the true poses."""
        self._detector.finish()
        believed = self._believed or score
        if self._believed:
            self._believed.finish()
        # In a run that was cut short, the two would be of different spans.
        is_comparable = abs(believed.end - score.end) < self._scenario.step / 2
        return {
            "conditions": self._scenario.conditions.name,
            "contacts": self._counts[CONTACT],
            "closed_zone_entries": self._trespasses.count,
            "pose_error_m": self._pose_error.figures(),
            "believed_efficiency": believed.efficiency() if is_comparable else None,
            "incidents": counts_by_code(self._counts),
        }

    def _compare(self, believed: Beacon, true: Beacon) -> None:
        if believed.status.state not in _WITHOUT_POSE:
            self._pose_error.add(believed.pose.distance_to(true.pose))
        if self._believed:
            # The robot's own clock may be off.
            self._believed.add(believed._replace(stamp=true.stamp))

    def _on_change(self, before: Incident | None, after: Incident) -> None:
        self._counts[after.code] += before is None
        if self._pass_on:
            self._pass_on(before, after)


def _may_be_mistaken(scenario: Scenario) -> bool:
    """If not, scoring the believed poses would take as long again, for the same figure."""
    return not scenario.conditions.is_ideal or any(e.carry or e.wedge for e in scenario.events)
