"""Show a running fleet: each robot's state, charge, place, floor and troubles."""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from epc_coverage.cli.live import add_fleet_arguments, read_fleet
from epc_coverage.cli.output import aligned, warn
from epc_coverage.world.building import build_site

if TYPE_CHECKING:
    from epc_coverage.fleet.status import Condition

_FORMAT_VERSION = 1
_HEADINGS = ("robot", "state", "duty", "charge", "position", "floor", "obstacles", "silent")
_UNKNOWN = "-"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fleet_arguments(parser, timeout="5s")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    scenario, names, timeout = read_fleet(arguments)
    from epc_coverage.ros.operator.status import look_at_fleet

    fleet, dropped = look_at_fleet(build_site(scenario), timeout)
    robots = [robot for robot in fleet if robot.name in names]
    if dropped:
        warn([f"A message was dropped, as {dropped}. See: epc doctor {scenario.source}"])
    if arguments.json:
        rows = [r._asdict() | {"troubles": [t._asdict() for t in r.troubles]} for r in robots]
        print(json.dumps({"format_version": _FORMAT_VERSION, "robots": rows}, indent=2))
    else:
        print("\n".join(_in_words(robots)))


def _in_words(robots: Sequence[Condition]) -> list[str]:
    table = aligned([_HEADINGS, *map(_cells, robots)])
    return table + [f"{r.name}: {trouble.text}" for r in robots for trouble in r.troubles]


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
