"""The object of `epc status --json`, which the console's API gives too."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from epc_coverage.fleet.recent_incidents import RecentIncident
from epc_coverage.fleet.status import Condition
from epc_coverage.world.opening_hours import ZoneHours
from epc_coverage.world.site import Site

_FORMAT_VERSION = 1
BY_HOURS, BY_ORDER = "its hours", "an order"


def closed_zones(site: Site, ordered: Collection[str], time: float) -> dict[str, str]:
    """Each with what keeps it closed. `time` is in seconds since 1970."""
    closed = dict.fromkeys(sorted(site.opened.derived(ZoneHours, False).closed_at(time)), BY_HOURS)
    return closed | {zone.name: BY_ORDER for zone in site.scenario.zones if zone.name in ordered}


def status_document(
    robots: Sequence[Condition], incidents: Sequence[RecentIncident], closed: dict[str, str]
) -> dict[str, Any]:
    rows = [
        robot._asdict()
        | {"troubles": [t._asdict() for t in robot.troubles], "needs_person": robot.needs_person}
        for robot in robots
    ]
    return {
        "format_version": _FORMAT_VERSION,
        "robots": rows,
        "incidents": [incident._asdict() for incident in incidents],
        "closed_zones": closed,
    }
