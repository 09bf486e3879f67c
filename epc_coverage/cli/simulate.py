"""Split the floor and cover it, in one process or with real ROS 2 nodes."""

from __future__ import annotations

import argparse
import contextlib
import itertools
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from epc_coverage.cli import inputs
from epc_coverage.cli.output import print_result, progress_bar
from epc_coverage.cli.stopping import StopRequest
from epc_coverage.errors import EpcError, InputError
from epc_coverage.results import wording
from epc_coverage.results.folder import CUT_SHORT, INPUT, SUMMARY, read_summary, staged_result
from epc_coverage.scenario import values
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.sim.duration import DURATION, refuse_endless
from epc_coverage.world.site import Site

if TYPE_CHECKING:
    from epc_coverage.sim.run import Observer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_site_arguments(parser)
    inputs.add_regions_argument(parser)
    inputs.add_conditions_argument(parser)
    inputs.add_out_argument(parser)
    parser.add_argument(
        "--ros", action="store_true", help="run the real nodes, over DDS on this host"
    )
    parser.add_argument("--once", action="store_true", help="cover all once, go home, and end")
    parser.add_argument("--speedup", metavar="X", help="with --ros, run at most X times real time")


def run(arguments: argparse.Namespace) -> None:
    speedup = inputs.flag(arguments, "speedup", values.positive)
    if speedup and not arguments.ros:
        raise InputError("--speedup", "", "paces only the ROS nodes", "Add --ros, or leave it out.")
    site, seed = inputs.load_site(arguments), inputs.seed_of(arguments)
    if arguments.ros and any(event.network for event in site.scenario.events):
        problem = (
            "faults of the network cannot be played with --ros, whose clock needs every message"
        )
        raise InputError(site.scenario.source, "events", problem, "Leave out --ros.")
    duration = (
        _limit_of_once(arguments, site) if arguments.once else inputs.duration_of(arguments, site)
    )
    refuse_endless(site.scenario, duration)
    stop = StopRequest()
    with staged_result(arguments.out, place=_place_for) as folder, stop.listening():
        copy_scenario(site.scenario, folder / INPUT)
        if arguments.ros:
            _run_nodes(folder, site, seed, duration, speedup, stop)
        elif arguments.once:
            _run_once(folder, site, seed, duration, stop)
        else:
            _run_in_process(folder, site, seed, duration, stop)
        out, summary = _place_for(folder), read_summary(folder)
    print_result(out, site.warnings)
    if CUT_SHORT in summary:
        raise EpcError(f"The run was interrupted. What had been run is in {out}.")


def _place_for(staged: Path) -> Path:
    """A run that was cut short replaces no earlier result."""
    out = staged.parent
    if CUT_SHORT not in read_summary(staged) or not (out / SUMMARY).exists():
        return out
    places = (out / f"cut-short-{number}" for number in itertools.count(1))
    return next(place for place in places if not os.path.lexists(place))


def _run_in_process(
    folder: Path, site: Site, seed: int, duration: float, stop: StopRequest
) -> None:
    from epc_coverage.sim.recorded_run import record_run

    with _clock_bar(duration, stop) as show_time:
        watching: list[Observer] = [lambda truth, _: show_time(truth[0].stamp)]
        record_run(folder, site, seed, duration, watching, stop.is_made)


def _limit_of_once(arguments: argparse.Namespace, site: Site) -> float:
    from epc_coverage.sim.single_run import time_limit

    if arguments.ros:
        raise InputError("--once", "", "runs in one process only", "Leave out --ros.")
    if (planner := site.scenario.planner) != "sweep":
        problem = f"needs the planner 'sweep', since '{planner}' never finishes"
        raise InputError("--once", "", problem, "Give --planner sweep.")
    return time_limit(site, inputs.flag(arguments, "duration", DURATION))


def _run_once(folder: Path, site: Site, seed: int, limit: float, stop: StopRequest) -> None:
    from epc_coverage.sim.single_run import estimated_finish, record_single_run

    estimate = estimated_finish(site)
    words = f"Covering the floor once will take the robots about {wording.duration(estimate)}"
    print(f"{words}, not counting any charging.", file=sys.stderr)
    with _clock_bar(estimate, stop) as show_time:
        watching: list[Observer] = [lambda truth, _: show_time(min(truth[0].stamp, estimate))]
        record_single_run(folder, site, seed, limit, watching, stop.is_made)


def _run_nodes(
    folder: Path, site: Site, seed: int, duration: float, speedup: float | None, stop: StopRequest
) -> None:
    from epc_coverage.deploy.processes import confining_variables, private_domain
    from epc_coverage.robot.warm_up import warm_up
    from epc_coverage.ros.lockstep.simulation import run_nodes

    inputs.require_ros("--ros")
    # Compiled once here, the loops need not be compiled by every process at the same time.
    warm_up(site, 0)
    with private_domain() as domain:
        variables = " ".join(f"{k}={v}" for k, v in confining_variables(domain).items())
        print(f"Starting the ROS 2 nodes. To watch them, set {variables}", file=sys.stderr)
        with _clock_bar(duration, stop) as show_time:
            run_nodes(folder, site, seed, duration, speedup, domain, show_time, stop.is_made)


@contextlib.contextmanager
def _clock_bar(duration: float, stop: StopRequest) -> Iterator[Callable[[float], None]]:
    with progress_bar("Covering", "s", total=int(duration)) as bar:

        def show_time(time: float) -> None:
            stop.note_time(time)
            if int(time) > bar.n:
                bar.update(int(time) - bar.n)

        yield show_time
        if not stop.is_made():
            show_time(duration)
