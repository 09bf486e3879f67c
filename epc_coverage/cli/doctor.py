"""Look at a running fleet, and say per robot what is missing and what to do."""

from __future__ import annotations

import argparse
import json

from epc_coverage.cli.live import add_fleet_arguments, watch_fleet
from epc_coverage.errors import EpcError
from epc_coverage.fleet.observations import RobotSeen
from epc_coverage.world.site import Site

_FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fleet_arguments(parser, timeout="5s")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    from epc_coverage.fleet.doctor import judge
    from epc_coverage.results.incidents.causes import cause_in_words

    site, _, seen = watch_fleet(arguments, _look)
    robots_seen = (robot for robot in site.scenario.robots if robot.name in seen)
    findings = {robot.name: judge(site, robot, seen[robot.name]) for robot in robots_seen}
    unwell = [name for name, found in findings.items() if found]
    if arguments.json:
        robots = [
            {
                "name": name,
                "state": seen[name].state,
                "cause": seen[name].cause or None,
                "findings": [f._asdict() for f in found],
            }
            for name, found in findings.items()
        ]
        verdict = {"format_version": _FORMAT_VERSION, "ok": not unwell, "robots": robots}
        print(json.dumps(verdict, indent=2))
    else:
        for name, found in findings.items():
            for finding in found:
                print(f"{name}: {finding.problem}\n    {finding.cure}")
            if not found:
                why = f" ({cause_in_words(cause)})" if (cause := seen[name].cause) else ""
                print(f"{name}: ok, {seen[name].state}{why}")
    if unwell:
        raise EpcError(f"Not ready: {', '.join(unwell)}.")


def _look(site: Site, names: list[str], seconds: float) -> tuple[dict[str, RobotSeen], bool]:
    from epc_coverage.ros.operator.doctor import observe

    seen = observe(site, names, seconds)
    return seen, not any(robot.foreign for robot in seen.values())
