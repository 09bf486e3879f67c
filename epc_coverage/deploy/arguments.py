"""The launch files' arguments, and the scenario that they name."""

from __future__ import annotations

import difflib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

from epc_coverage.errors import InputError
from epc_coverage.robot.methods import with_known_methods
from epc_coverage.scenario import values
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.scenario.model import Scenario
from epc_coverage.scenario.robot_spec import RobotSpec


@dataclass(frozen=True)
class Argument:
    """One launch argument: its check, its default and its help text."""

    check: values.Validator
    # None if it is required. An empty one reads as None.
    default: str | None
    description: str


def path(value: str) -> Path:
    # Unlike Path's, it leaves ~nobody_known as it is.
    return Path(os.path.expanduser(values.text(value))).absolute()  # noqa: PTH111


def folder(value: str) -> Path:
    if not path(value).is_dir():
        raise values.BadValueError(f"{value} is not a folder", "Check the path.")
    return path(value)


def new_folder(value: str) -> Path:
    nearest = next(each for each in (path(value), *path(value).parents) if os.path.lexists(each))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        problem = f"{value} cannot be a folder of yours"
        raise values.BadValueError(problem, "Name one that you can write.")
    return path(value)


SCENARIO = Argument(path, None, "A scenario, or a Nav2 map YAML.")
CONFIG = Argument(folder, "", "A folder of parameter files that replace their namesakes.")


def read_arguments(declared: Mapping[str, Argument], given: Mapping[str, str]) -> SimpleNamespace:
    checked = {}
    for name, argument in declared.items():
        text = given.get(name, argument.default)
        unset = text == argument.default == ""
        checked[name] = None if unset else values.validate(argument.check, text, f"{name}:=")
    return SimpleNamespace(**checked)


def near_misses(declared: Mapping[str, Argument], given: Mapping[str, str]) -> list[str]:
    """Other names are no fault: they may be those of a launch file that includes ours."""
    return [
        f"{name}:= is ignored. Did you mean {near}:=?"
        for name in sorted(given.keys() - declared.keys())
        for near in difflib.get_close_matches(name, declared, n=1, cutoff=0.75)
    ]


def load_scenario(source: Path) -> Scenario:
    """A fault that only a node found would have it restart without end."""
    return with_known_methods(read_scenario(source))


def robot_called(name: str, scenario: Scenario, argument: str) -> RobotSpec:
    if name not in scenario.names:
        problem = f"{scenario.source} has no robot called {name!r}"
        raise InputError(f"{argument}:=", "", problem, values.suggest(name, scenario.names))
    return scenario.robots[scenario.names.index(name)]
