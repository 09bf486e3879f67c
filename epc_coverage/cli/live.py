"""What the commands that talk to a running fleet share."""

from __future__ import annotations

import argparse
import contextlib
import importlib.util
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from epc_coverage.cli.inputs import flag
from epc_coverage.errors import EpcError, InputError
from epc_coverage.world import values
from epc_coverage.world.scenario import Scenario
from epc_coverage.world.scenario_file import read_scenario

if TYPE_CHECKING:
    from epc_coverage.ros.orders import Answer


def add_fleet_arguments(parser: argparse.ArgumentParser, timeout: str = "10s") -> None:
    parser.add_argument("scenario", metavar="SCENARIO", type=Path, help="the fleet's scenario")
    parser.add_argument("robots", metavar="ROBOT", nargs="*", default=[], help="default: all")
    parser.add_argument(
        "--timeout", metavar="T", default=timeout, help=f"how long to listen (default: {timeout})"
    )


def read_fleet(arguments: argparse.Namespace) -> tuple[Scenario, list[str], float]:
    """The scenario, the chosen robots and the timeout, once ROS is known to be there."""
    timeout = flag(arguments, "timeout", values.period)
    scenario = read_scenario(arguments.scenario)
    for name in arguments.robots:
        if name not in scenario.names:
            cure = values.suggest(name, scenario.names)
            raise InputError(scenario.source, "robots", f"none is called {name!r}", cure)
    if importlib.util.find_spec("rclpy") is None:
        raise EpcError(
            "Talking to a fleet needs rclpy. Source a ROS 2 installation or, on Linux x86_64, "
            "install this package with its 'ros' extra."
        )
    return scenario, list(dict.fromkeys(arguments.robots or scenario.names)), timeout


def order_fleet(arguments: argparse.Namespace, service: str) -> None:
    """Call `<robot>/<service>` on the chosen robots, and print their answers."""
    scenario, robots, timeout = read_fleet(arguments)
    from epc_coverage.ros.orders import give_order

    print_answers(give_order(service, robots, timeout), service, scenario)


def print_answers(coming: Iterable[Answer], order: str, scenario: Scenario) -> None:
    answers = []
    for answer in coming:
        answers.append(answer)
        # A closed pipe must not keep the order from the other robots.
        with contextlib.suppress(BrokenPipeError):
            print(answer, flush=True)
    if failed := [answer.robot for answer in answers if not answer.obeyed]:
        raise EpcError(
            f"{', '.join(failed)} did not confirm '{order}'. See: epc doctor {scenario.source}"
        )
