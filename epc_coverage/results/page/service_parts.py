"""The page's table of zones by days, and its timeline."""

from __future__ import annotations

import calendar
import itertools
from collections.abc import Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

from epc_coverage.results.service_table import PASS_MARK, ServiceRow
from epc_coverage.robot.orders import CLEAN, CLOSE, OPEN
from epc_coverage.scenario.hours import DAY_S, in_words, local_time
from epc_coverage.world.opening_hours import ZoneHours

if TYPE_CHECKING:
    from epc_coverage.results.scoring.score import Score

# A recording of months has more than a page can hold.
_MOST_DAYS, _MOST_ENTRIES = 63, 300
_DAYS_A_TABLE = 7
_ORDERS = {
    CLOSE: "An operator closed {}.",
    OPEN: "An operator opened {} again.",
    CLEAN: "An operator asked for {} to be covered at once.",
}


class _Entry(NamedTuple):
    time: float
    kind: str
    text: str
    lasted: str = ""
    # Of an incident, on the floor plan.
    number: int | None = None
    place: str = ""


def service_tables(rows: Sequence[ServiceRow]) -> dict[str, Any]:
    """A table for each week of the latest days."""
    dates = sorted({row.date for row in rows})
    zones = dict.fromkeys(row.zone for row in rows if row.visited is not None or not row.open_s)
    cells, shown = {(row.zone, row.date): row for row in rows}, dates[-_MOST_DAYS:]
    weeks = (shown[k : k + _DAYS_A_TABLE] for k in range(0, len(shown), _DAYS_A_TABLE))
    return {
        "left_out": len(dates) - len(shown),
        "pass_mark": f"{PASS_MARK:.0%}",
        "weeks": [
            {
                "days": [(calendar.day_abbr[date.fromisoformat(d).weekday()], d) for d in week],
                "zones": [(zone, [cells.get((zone, day)) for day in week]) for zone in zones],
            }
            for week in weeks
        ],
    }


def timeline(score: Score, incidents: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Incidents, closures, orders and edits, in the site's local time."""
    rules, zone = score.rules, score.site.scenario.time_zone
    entries = [*_closures(score), *(_of_incident(row) for row in incidents)]
    changes = [_Entry(o.time, "order", _ORDERS[o.kind].format(o.zone)) for o in rules.orders]
    changes += [_Entry(edit.time, "edit", f"An edit {edit.text}.") for edit in rules.edits]
    entries += [change for change in changes if score.start <= change.time <= score.end]
    routine = [entry for entry in entries if entry.kind == "hours"]
    # What happened matters more than what happens every day.
    others = sorted((entry for entry in entries if entry.kind != "hours"), key=lambda e: -e.time)
    kept = [*others, *routine[::-1]][:_MOST_ENTRIES]
    rows = [
        {**entry._asdict(), "when": local_time(rules.origin + entry.time, zone)}
        for entry in sorted(kept, key=lambda entry: entry.time)
    ]
    days = itertools.groupby(rows, lambda row: row["when"].date())
    return {
        "days": [(f"{calendar.day_abbr[day.weekday()]} {day}", list(rows)) for day, rows in days],
        "left_out": len(entries) - len(kept),
    }


def span_in_words(score: Score) -> str:
    zone = score.site.scenario.time_zone
    start, end = (in_words(score.rules.origin + time, zone) for time in (score.start, score.end))
    return f"{start} to {end}, {f'{zone.key} time' if zone else 'local time'}"


def _of_incident(row: dict[str, Any]) -> _Entry:
    place = f"At [{row['x']:.2f}, {row['y']:.2f}]." if row["place"] else ""
    return _Entry(row["time"], "incident", row["text"], row["lasted"], row["number"], place)


def _closures(score: Score) -> Iterator[_Entry]:
    """Those by hours. Orders have their own entries."""
    rules, was_open, closed = score.rules, True, frozenset[str]()
    for time, stretch in rules.stretches(
        max(score.start, score.end - _MOST_DAYS * DAY_S), score.end
    ):
        by_hours = stretch.site.opened.derived(ZoneHours, False).closed_at(
            rules.origin + time + 1e-6
        )
        words = [f"The site's hours {'began' if stretch.is_open else 'ended'}."] * (
            stretch.is_open != was_open
        )
        if time == score.start and words:
            words = ["It was outside the site's hours."]
        words += [
            f"{verb} by {'their' if len(names) > 1 else 'its'} hours: {', '.join(sorted(names))}."
            for verb, names in (("Closed", by_hours - closed), ("Opened", closed - by_hours))
            if names
        ]
        was_open, closed = stretch.is_open, by_hours
        if words:
            yield _Entry(time, "hours", " ".join(words))
