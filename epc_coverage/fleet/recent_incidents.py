"""The latest incidents of a running fleet, and the packet in which the monitor tells them."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from epc_coverage.errors import MalformedMessageError
from epc_coverage.packet import Packet, blob
from epc_coverage.results.incidents.detector import IncidentDetector
from epc_coverage.results.incidents.incident import Incident
from epc_coverage.robot.messages import Beacon

_MOST_ENDED = 10


class RecentIncident(NamedTuple):
    """Timed by its age, since the clocks of a fleet's computers differ."""

    robot: str | None
    code: str
    x: float | None
    y: float | None
    text: str
    # Seconds since it began, and how long it lasted; None while it lasts.
    age_s: float
    lasted_s: float | None


class RecentIncidents:
    """All that are open, and the last few that have ended."""

    def __init__(self, names: Sequence[str]) -> None:
        self._detector = IncidentDetector(names, self._on_change)
        self._open: list[Incident] = []
        self._ended: deque[Incident] = deque(maxlen=_MOST_ENDED)

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        self._detector.advance(now)
        self._detector.on_beacon(beacon, now)

    def at(self, now: float) -> list[RecentIncident]:
        """The oldest first."""
        self._detector.advance(now)
        incidents = sorted([*self._ended, *self._open], key=lambda incident: incident.time)
        return [
            RecentIncident(
                robot or None,
                code,
                x,
                y,
                text,
                round(max(now - time, 0.0), 1),
                None if end is None else round(end - time, 1),
            )
            for time, end, robot, code, x, y, text in incidents
        ]

    def _on_change(self, before: Incident | None, after: Incident) -> None:
        if before:
            self._open.remove(before)
        (self._open if after.end is None else self._ended).append(after)


def incidents_to_packet(incidents: Sequence[RecentIncident]) -> Packet:
    return {"incidents": json.dumps(incidents).encode()}


def incidents_from_packet(packet: Packet) -> list[RecentIncident]:
    try:
        return [
            RecentIncident(
                robot and str(robot),
                str(code),
                _number(x),
                _number(y),
                str(text),
                float(age),
                _number(lasted),
            )
            for robot, code, x, y, text, age, lasted in json.loads(blob(packet, "incidents"))
        ]
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise MalformedMessageError("'incidents' should hold a list of incidents") from None


def _number(value: float | None) -> float | None:
    return None if value is None else float(value)
