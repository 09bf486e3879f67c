"""An incident, and the codes that say what kind it is."""

from __future__ import annotations

from typing import NamedTuple

CODES = (
    STUCK := "stuck",
    LOST := "lost",
    BUMPED := "bumped",
    CLIFF := "cliff",
    CONTACT := "contact",
    SILENT := "silent",
    FLAT := "flat",
    BLOCKED := "blocked",
    CANNOT_DOCK := "cannot_dock",
    NOBODY_WORKS := "nobody_works",
)


class Incident(NamedTuple):
    """One episode, and a row of incidents.csv."""

    time: float
    # None while it lasts.
    end: float | None
    # Empty if it is the whole fleet's.
    robot: str
    code: str
    # Where the robot was when it began, if that is known.
    x: float | None
    y: float | None
    text: str

    def overlaps(self, start: float, end: float) -> bool:
        return self.time <= end and (self.end is None or self.end >= start)
