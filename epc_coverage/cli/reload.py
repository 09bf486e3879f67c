"""Send the scenario as it now is to the running fleet, with its map."""

from __future__ import annotations

import argparse

from epc_coverage.cli.live import add_fleet_arguments, print_answers, read_fleet
from epc_coverage.cli.output import warn
from epc_coverage.scenario.bundle import pack
from epc_coverage.world.building import build_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # A large map takes a slow computer some time.
    add_fleet_arguments(parser, timeout="30s")


def run(arguments: argparse.Namespace) -> None:
    scenario, robots, timeout = read_fleet(arguments)
    from epc_coverage.ros.operator.revision import send_revision

    # What every robot would refuse is bad input.
    warn(build_site(scenario).warnings)
    print_answers(
        send_revision(pack(scenario), robots, timeout), "reload", scenario.source, spreads=True
    )
