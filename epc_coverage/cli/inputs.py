"""The arguments that commands share, and the site that they describe."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from epc_coverage.cli.output import warn
from epc_coverage.partition import LAWS
from epc_coverage.planning import PLANNERS
from epc_coverage.world import values
from epc_coverage.world.map_file import RESOLUTION
from epc_coverage.world.scenario import MAX_ROBOTS, Scenario
from epc_coverage.world.scenario_file import read_scenario
from epc_coverage.world.site import Site, build_site

_DEFAULT_LAPS = 4
_DEFAULT_DEADLINES = 3
MAX_DURATION = 366 * 86400
_DURATION = values.limited(values.period, lambda time: time <= MAX_DURATION, "at most 366d")
_METHODS = {"law": values.one_of(*LAWS.names), "planner": values.one_of(*PLANNERS.names)}


def add_input_arguments(parser: argparse.ArgumentParser, metavar: str = "INPUT") -> None:
    what = ("a scenario, " if metavar == "INPUT" else "") + "a Nav2 map YAML or a floor plan image"
    parser.add_argument("input", metavar=metavar, type=Path, help=what)
    parser.add_argument("--resolution", metavar="M", help="metres per pixel of a floor plan image")


def read_input(arguments: argparse.Namespace) -> Scenario:
    return read_scenario(arguments.input, flag(arguments, "resolution", RESOLUTION))


def add_site_arguments(parser: argparse.ArgumentParser, metavar: str = "INPUT") -> None:
    add_input_arguments(parser, metavar)
    parser.add_argument("--robots", metavar="N", help="N robots like the first (a bare map has 3)")
    parser.add_argument("--seed", metavar="S", default="0", help="places robots without a start")
    parser.add_argument(
        "--duration", metavar="T", help="like 90s, 15m or 2h (default: 4 ideal laps)"
    )
    parser.add_argument("--law", help=f"one of {', '.join(LAWS.names)}")
    parser.add_argument("--planner", help=f"one of {', '.join(PLANNERS.names)}")


def add_out_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="the result folder")


def flag(arguments: argparse.Namespace, name: str, check: values.Validator) -> Any:
    """A flag's checked value, or None if it was not given."""
    given = getattr(arguments, name)
    return None if given is None else values.validate(check, given, f"--{name}")


def seed_of(arguments: argparse.Namespace) -> int:
    return int(flag(arguments, "seed", values.whole_number(0, 2**32 - 1)))


def load_site(arguments: argparse.Namespace) -> Site:
    """With the flags applied and every robot placed. Prints the site's warnings."""
    seed = seed_of(arguments)
    count = flag(arguments, "robots", values.whole_number(1, MAX_ROBOTS))
    flag(arguments, "duration", _DURATION)
    scenario = read_input(arguments)
    methods = {
        key: flag(arguments, key, check) or getattr(scenario, key)
        for key, check in _METHODS.items()
    }
    scenario = replace(
        scenario, **values.validate(values.mapping(_METHODS), methods, scenario.source)
    )
    site = build_site(scenario.with_fleet_size(count) if count else scenario).with_starts(seed)
    warn(site.warnings)
    return site


def duration_of(arguments: argparse.Namespace, site: Site) -> float:
    """Seconds, in whole steps."""
    every = site.demand.every[np.isfinite(site.demand.every) & (site.demand.importance > 0)]
    default = max(_DEFAULT_LAPS * site.ideal_lap, _DEFAULT_DEADLINES * every.max(initial=0))
    seconds = flag(arguments, "duration", _DURATION) or default
    step = site.scenario.step
    return round(max(int(np.ceil(seconds / step - 1e-9)), 1) * step, 9)
