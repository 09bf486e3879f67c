"""What the commands that talk to a running fleet share."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from epc_coverage.cli.inputs import flag, require_ros
from epc_coverage.cli.output import warn
from epc_coverage.errors import EpcError, InputError
from epc_coverage.scenario import values
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Scenario
from epc_coverage.scenario.yaml_file import read_yaml

if TYPE_CHECKING:
    from epc_coverage.ros.operator.dispatch import Answer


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
    robots = _chosen(arguments.robots, scenario)
    require_ros("Talking to a fleet")
    return scenario, robots, timeout


def command_fleet(arguments: argparse.Namespace, service: str) -> None:
    """Call `<robot>/<service>` on the chosen robots, and print their answers."""
    timeout = flag(arguments, "timeout", values.period)
    try:
        scenario = read_scenario(arguments.scenario)
    except InputError as error:
        # A slip in an edit for a reload must not keep anyone from stopping the fleet.
        robots = arguments.robots or _names_in(arguments.scenario)
        if service in ("resume", "forget") or not robots:
            raise
        warn([f"{error} The command is given all the same."])
        robots = [values.validate(values.robot_name, name, "ROBOT") for name in robots]
    else:
        robots = _chosen(arguments.robots, scenario)
    require_ros("Talking to a fleet")
    from epc_coverage.ros.operator.dispatch import give_command

    print_answers(give_command(service, robots, timeout), service, arguments.scenario)


def print_answers(coming: Iterable[Answer], command: str, source: Path) -> None:
    answers = []
    for answer in coming:
        answers.append(answer)
        # A closed pipe must not keep the command from the other robots.
        with contextlib.suppress(BrokenPipeError):
            print(answer, flush=True)
    if failed := [answer.robot for answer in answers if not answer.obeyed]:
        raise EpcError(f"{', '.join(failed)} did not confirm '{command}'. See: epc doctor {source}")


def _chosen(names: Sequence[str], scenario: Scenario) -> list[str]:
    for name in names:
        if name not in scenario.names:
            cure = values.suggest(name, scenario.names)
            raise InputError(scenario.source, "robots", f"none is called {name!r}", cure)
    return list(dict.fromkeys(names or scenario.names))


def _names_in(faulty_scenario: Path) -> list[str]:
    try:
        return [robot["name"] for robot in read_yaml(faulty_scenario)["robots"]]
    except (InputError, KeyError, TypeError):
        return []
