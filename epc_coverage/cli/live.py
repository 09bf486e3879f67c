"""What the commands that talk to a running fleet share."""

from __future__ import annotations

import argparse
import contextlib
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from epc_coverage.cli.inputs import flag, has_ros, require_ros
from epc_coverage.cli.output import warn
from epc_coverage.errors import EpcError, InputError
from epc_coverage.scenario import values
from epc_coverage.scenario.bundle import unpack
from epc_coverage.scenario.consistency import check_zone_name
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Scenario
from epc_coverage.scenario.yaml_file import read_yaml
from epc_coverage.world.building import build_site
from epc_coverage.world.site import Site

if TYPE_CHECKING:
    from epc_coverage.ros.operator.dispatch import Answer


Seen = TypeVar("Seen")
# Most unknown names are slips, and the error should not be long in coming.
_SECOND_OPINION_S = 3.0


def add_scenario_arguments(parser: argparse.ArgumentParser, timeout: str = "10s") -> None:
    """For a command that goes to all robots."""
    parser.add_argument("scenario", metavar="SCENARIO", type=Path, help="the fleet's scenario")
    parser.add_argument(
        "--timeout", metavar="T", default=timeout, help=f"how long to listen (default: {timeout})"
    )
    parser.set_defaults(robots=[])


def add_fleet_arguments(parser: argparse.ArgumentParser, timeout: str = "10s") -> None:
    add_scenario_arguments(parser, timeout)
    parser.add_argument("robots", metavar="ROBOT", nargs="*", default=[], help="default: all")


def read_fleet(arguments: argparse.Namespace) -> tuple[Scenario, list[str], float]:
    """The scenario, the chosen robots and the timeout, once ROS is known to be there."""
    timeout = flag(arguments, "timeout", values.period)
    scenario = read_scenario(arguments.scenario)
    robots = _chosen(arguments.robots, scenario)
    require_ros("Talking to a fleet")
    return scenario, robots, timeout


def watch_fleet(
    arguments: argparse.Namespace, look: Callable[[Site, list[str], float], tuple[Seen, bool]]
) -> tuple[Site, list[str], Seen]:
    """Looks by the scenario, or by the fleet's own if an edit has left the file faulty or ahead.

    `look` also tells whether the robots' messages fitted the site.
    """
    timeout, first = flag(arguments, "timeout", values.period), None
    fault = InputError(arguments.scenario, "", "is not what the fleet runs on", "See epc reload.")
    running = None
    with contextlib.ExitStack() as stack:
        try:
            site = build_site(read_scenario(arguments.scenario))
        except InputError as error:
            fault = error
        else:
            if not (running := _site_if_renamed(site.scenario, stack, arguments.robots)):
                robots = _chosen(arguments.robots, site.scenario)
                require_ros("Talking to a fleet")
                seen, fits = look(site, robots, timeout)
                first = site, robots, seen
                if fits:
                    return first
        running = running or _running_site(arguments.scenario, stack, timeout)
        if running and not (first and first[0].fingerprint == running.fingerprint):
            warn([f"{fault} This is by the scenario that the robots have."])
            robots = _chosen(arguments.robots, running.scenario)
            return running, robots, look(running, robots, timeout)[0]
    if first is None:
        raise fault
    return first


def command_fleet(arguments: argparse.Namespace, service: str, zone: str | None = None) -> None:
    """Call `<robot>/<service>` on the chosen robots, and print their answers."""
    timeout, fault = flag(arguments, "timeout", values.period), None
    try:
        scenario = read_scenario(arguments.scenario)
    except InputError as error:
        # A slip in an edit for a reload must not keep anyone from stopping the fleet.
        if service in ("resume", "forget") or not (arguments.scenario.is_file() and has_ros()):
            raise
        fault, names = error, arguments.robots or _names_in(arguments.scenario)
        warn([f"{error} The command is given all the same."])
        robots = [values.validate(values.robot_name, name, "ROBOT") for name in names]
    else:
        with contextlib.ExitStack() as stack:
            running = _site_if_renamed(scenario, stack, arguments.robots, zone)
        robots = _chosen(arguments.robots, running.scenario if running else scenario)
    require_ros("Talking to a fleet")
    from epc_coverage.ros.operator.dispatch import give_command
    from epc_coverage.ros.operator.orders import order_request

    request = None if zone is None else order_request(zone)
    answers = give_command(service, robots, timeout, request, to_all=not arguments.robots)
    if not print_answers(answers, service, arguments.scenario, spreads=zone is not None) and fault:
        raise fault


def add_order_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument("zone", metavar="ZONE", help="the name of one of its zones")


def print_answers(
    coming: Iterable[Answer], command: str, source: Path, spreads: bool = False
) -> int:
    """Returns how many there were. A command that `spreads` is passed on from robot to robot."""
    answers = []
    for answer in coming:
        answers.append(answer)
        # A closed pipe must not keep the command from the other robots.
        with contextlib.suppress(BrokenPipeError):
            print(answer, flush=True)
    if failed := [answer.robot for answer in answers if not answer.obeyed]:
        is_held = spreads and len(failed) < len(answers)
        later = " A robot that is away gets it from the others when it is back." * is_held
        raise EpcError(
            f"{', '.join(failed)} did not confirm '{command}'.{later} See: epc doctor {source}"
        )
    return len(answers)


def _site_if_renamed(
    scenario: Scenario, stack: contextlib.ExitStack, robots: Sequence[str], zone: str | None = None
) -> Site | None:
    """None if the file has these names, or the fleet's site if only that has them."""

    def check(each: Scenario) -> None:
        _chosen(robots, each)
        if zone is not None:
            check_zone_name(each, zone, "zones")

    try:
        check(scenario)
    except InputError:
        with contextlib.suppress(InputError):
            if running := _running_site(scenario.source, stack, _SECOND_OPINION_S):
                check(running.scenario)
                return running
        raise
    return None


def _running_site(source: Path, stack: contextlib.ExitStack, timeout: float) -> Site | None:
    """Its files last until `stack` closes."""
    if not (source.is_file() and has_ros()):
        return None
    from epc_coverage.ros.operator.revision import fetch_running

    if not (bundle := fetch_running(timeout)):
        return None
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="epc-")))
    return build_site(unpack(bundle, folder, source))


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
