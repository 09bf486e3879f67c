"""The page's table of incidents, and their marks on the floor plans."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

from epc_coverage.results import wording
from epc_coverage.results.incidents.incident import Incident
from epc_coverage.results.page.layout import FloorLayout

# A recording of months has more than a page can hold.
_MOST_LISTED = 200
# In percent of the plan. Nearer marks would hide each other, so they become one.
_ONE_MARK = 3.5

Place = tuple[float, float]


def incident_parts(
    incidents: Iterable[Incident],
    plan: FloorLayout,
    span: tuple[float, float],
) -> dict[str, Any]:
    """The latest of those that reach into a span of the run, and how many there are in all."""
    latest: deque[Incident] = deque(maxlen=_MOST_LISTED)
    total = 0
    for incident in incidents:
        if incident.overlaps(*span):
            latest.append(incident)
            total += 1
    rows = [
        {
            **incident._asdict(),
            "number": number,
            "lasted": _lasted(incident),
            "place": _on_plan(incident, plan),
        }
        for number, incident in enumerate(sorted(latest, key=lambda row: row.time), 1)
    ]
    return {"rows": rows, "total": total, "marks": _marks(rows)}


def _on_plan(incident: Incident, plan: FloorLayout) -> Place | None:
    """A lost robot may believe itself anywhere, so its mark is kept within the plan."""
    if incident.x is None or incident.y is None:
        return None
    across, up = plan.place(incident.x, incident.y)
    return min(max(across, 0), 100), min(max(up, 0), 100)


def _marks(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each has the number of the first incident at its place, and says how many more there were."""
    marks: list[dict[str, Any]] = []
    for row in (row for row in rows if row["place"]):
        near = (mark for mark in marks if math.dist(mark["place"], row["place"]) < _ONE_MARK)
        if mark := next(near, None):
            mark["more"] += 1
        else:
            marks.append({"place": row["place"], "number": row["number"], "more": 0})
    return marks


def _lasted(incident: Incident) -> str:
    return "not over" if incident.end is None else wording.duration(incident.end - incident.time)
