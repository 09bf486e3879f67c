"""Tell a running fleet that a spot is dirty, so that its owner covers it soon."""

from __future__ import annotations

import argparse

from epc_coverage.cli.inputs import flag
from epc_coverage.cli.live import add_scenario_arguments, print_answers, read_fleet
from epc_coverage.scenario import values
from epc_coverage.world.building import build_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # It names no robots, since each keeps the whole field.
    add_scenario_arguments(parser)
    parser.add_argument("x", metavar="X", help="metres, in the map's frame")
    parser.add_argument("y", metavar="Y")
    parser.add_argument("--radius", metavar="R", help="of the spot (default: 0.5 m)")


def run(arguments: argparse.Namespace) -> None:
    x, y = (values.validate(values.number, getattr(arguments, key), key.upper()) for key in "xy")
    given_radius = flag(arguments, "radius", values.positive)
    scenario, robots, timeout = read_fleet(arguments)
    from epc_coverage.robot.coverage.tracker import DIRTY_RADIUS, CoverageTracker
    from epc_coverage.ros.operator.calls import named_request
    from epc_coverage.ros.operator.dirty import tell_of_dirt

    radius = given_radius or DIRTY_RADIUS
    # What every robot would refuse is bad input.
    CoverageTracker(build_site(scenario)).mark_dirty(x, y, radius, 0.0)
    answers = tell_of_dirt(named_request(x=x, y=y, radius=radius), robots, timeout)
    print_answers(answers, "dirty", scenario.source)
