"""Send the scenario as it now is to the running fleet, with its map."""

from __future__ import annotations

import argparse
import itertools

from epc_coverage.cli.live import add_fleet_arguments, print_answers, read_fleet
from epc_coverage.cli.output import warn
from epc_coverage.errors import EpcError, InputError
from epc_coverage.scenario.bundle import pack
from epc_coverage.world.building import build_site
from epc_coverage.world.revision import REFUSAL


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # A large map takes a slow computer some time.
    add_fleet_arguments(parser, timeout="30s")


def run(arguments: argparse.Namespace) -> None:
    scenario, robots, timeout = read_fleet(arguments)
    from epc_coverage.ros.operator.revision import send_revision

    # What every robot would refuse is bad input.
    warn(build_site(scenario).warnings)
    shown, kept = itertools.tee(send_revision(pack(scenario), robots, timeout))
    try:
        print_answers(shown, "reload", scenario.source, spreads=True)
    except EpcError:
        answers = list(kept)
        is_refused = any(answer.text.endswith(REFUSAL) for answer in answers)
        if is_refused and not any(answer.obeyed for answer in answers):
            problem, cure = "the robots refused it", "Their answers say why."
            raise InputError(scenario.source, "", problem, cure) from None
        raise
