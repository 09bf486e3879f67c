"""An alert lasts for as long as a robot needs a person, but not for a passing hiccup."""

from __future__ import annotations

import uuid
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from epc_coverage.fleet.status import SILENT, Condition, Trouble
from epc_coverage.partition.membership import SILENCE_S
from epc_coverage.results.incidents.causes import LAST_CHARGE, NO_BEACON, for_scenario
from epc_coverage.results.incidents.detector import ALL_BUT_EMPTY
from epc_coverage.robot.messages import BLOCKED, PAUSED, STUCK
from epc_coverage.scenario.hours import local_time
from epc_coverage.scenario.model import Scenario

# A trouble must last for the first, and be gone for the second.
RAISE_AFTER_S, CLEAR_AFTER_S = 5.0, 5.0
# A launch takes a while.
_FIRST_BEACON_S = 60.0


class Alert(NamedTuple):
    """One episode of one robot's trouble."""

    id: str
    robot: str
    code: str
    text: str
    x: float | None
    y: float | None
    # When it was raised, in ISO 8601 by the site's clock.
    raised_at: str


class Alerts:
    """Call `review` about once a second of the fleet's time."""

    def __init__(self, scenario: Scenario, earlier: Iterable[Alert] = ()) -> None:
        """The `earlier` ones go on until their robots are heard to be well."""
        self._scenario = scenario
        self._open = {(a.robot, a.code): a for a in earlier if a.robot in scenario.names}
        # Since when each trouble has been at odds with the alerts: there, or gone.
        self._since: dict[tuple[str, str], float] = {}

    @property
    def open(self) -> list[Alert]:
        return list(self._open.values())

    def review(self, robots: Sequence[Condition], now: float, site_time: float) -> None:
        found = {(r.name, t.code): (r, t) for r in robots for t in r.troubles if t.is_error}
        states = {robot.name: robot.state for robot in robots}
        missing = (key for key in self._open if key not in found)
        gone = [(name, code) for name, code in missing if not _hides(states.get(name), code)]
        new = [key for key in found if key not in self._open]
        self._since = {key: min(self._since.get(key, now), now) for key in (*gone, *new)}
        for key in gone:
            if now - self._since[key] >= CLEAR_AFTER_S:
                del self._open[key], self._since[key]
        for key in new:
            if now - self._since[key] >= _patience(found[key][0]):
                self._open[key] = self._alert(*found[key], site_time)
                del self._since[key]

    def _alert(self, robot: Condition, trouble: Trouble, site_time: float) -> Alert:
        problem, cure = trouble.text, trouble.cure
        if trouble.code == SILENT:
            is_flat = robot.charge is not None and robot.charge < ALL_BUT_EMPTY
            _, problem, cure, _ = LAST_CHARGE if is_flat else NO_BEACON
        text = f"{robot.name} needs a person: {problem}. {cure}".strip()
        x, y = (round(at, 2) for at in robot.pose[:2]) if robot.pose else (None, None)
        when = local_time(site_time, self._scenario.time_zone).astimezone(self._scenario.time_zone)
        return Alert(
            uuid.uuid4().hex,
            robot.name,
            trouble.code,
            for_scenario(text, self._scenario.source),
            x,
            y,
            when.isoformat(timespec="seconds"),
        )


def _hides(state: str | None, code: str) -> bool:
    """A robot that was stuck is taken to stay so while its WiFi is out, or it does not try."""
    return state == SILENT or (state == PAUSED and code in (STUCK, BLOCKED))


def _patience(robot: Condition) -> float:
    if robot.state != SILENT:
        return RAISE_AFTER_S
    return SILENCE_S if robot.pose else _FIRST_BEACON_S
