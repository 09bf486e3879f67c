"""Show a running fleet: each robot's state, charge, place, floor, troubles and incidents."""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from epc_coverage.cli.live import add_fleet_arguments, watch_fleet
from epc_coverage.cli.output import aligned, warn
from epc_coverage.errors import EpcError
from epc_coverage.results.wording import duration
from epc_coverage.world.site import Site

if TYPE_CHECKING:
    from epc_coverage.fleet.recent_incidents import RecentIncident
    from epc_coverage.fleet.status import Condition
    from epc_coverage.ros.operator.status import FleetSeen

_HEADINGS = ("robot", "state", "duty", "charge", "position", "floor", "obstacles", "silent")
_UNKNOWN = "-"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fleet_arguments(parser, timeout="5s")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--check", action="store_true", help="exit with status 1 if any robot needs a person"
    )


def run(arguments: argparse.Namespace) -> None:
    from epc_coverage.fleet.status_document import status_document
    from epc_coverage.results.incidents.causes import for_scenario

    site, names, (fleet, recent, dropped, closed) = watch_fleet(arguments, _look)
    scenario = site.scenario
    robots = [robot for robot in fleet if robot.name in names]
    incidents = [incident for incident in recent if incident.robot in (None, *names)]
    if dropped:
        warn([f"A message was dropped, as {dropped}. See: epc doctor {scenario.source}"])
    if arguments.json:
        print(json.dumps(status_document(robots, incidents, closed), indent=2))
    else:
        zones = [f"{zone}: closed by {why}" for zone, why in closed.items()]
        for line in (*_in_words(robots), *zones, *_incidents_in_words(incidents)):
            print(for_scenario(line, scenario.source))
    if arguments.check and (needy := [robot.name for robot in robots if robot.needs_person]):
        raise EpcError(f"A person is needed at {', '.join(needy)}.")


def _look(site: Site, _: list[str], seconds: float) -> tuple[FleetSeen, bool]:
    from epc_coverage.ros.operator.status import look_at_fleet

    seen = look_at_fleet(site, seconds)
    return seen, not seen.dropped


def _in_words(robots: Sequence[Condition]) -> list[str]:
    table = aligned([_HEADINGS, *map(_cells, robots)])
    return table + [
        f"{robot.name}: {trouble.text}" + (f". {trouble.cure}" if trouble.cure else "")
        for robot in robots
        for trouble in robot.troubles
    ]


def _incidents_in_words(incidents: Sequence[RecentIncident]) -> list[str]:
    rows = [
        (
            f"{duration(incident.age_s)} ago",
            "not over" if incident.lasted_s is None else f"for {duration(incident.lasted_s)}",
            "" if incident.x is None else f"[{incident.x:.2f}, {incident.y or 0:.2f}]",
            incident.text,
        )
        for incident in incidents
    ]
    return ["", "Recent incidents:", *aligned(rows)] if rows else []


def _cells(robot: Condition) -> tuple[str, ...]:
    return (
        robot.name,
        robot.state,
        {True: "on", False: "off", None: _UNKNOWN}[robot.on_duty],
        _UNKNOWN if robot.charge is None else f"{robot.charge:.0%}",
        _UNKNOWN if robot.pose is None else "[{:.2f}, {:.2f}]".format(*robot.pose),
        _UNKNOWN if robot.area_m2 is None else f"{robot.area_m2:.1f} m²",
        str(len(robot.obstacles)),
        f"{robot.silent_s:.1f} s",
    )
