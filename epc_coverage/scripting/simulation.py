"""`epc_coverage.simulate`."""

from __future__ import annotations

import os
import reprlib
import tempfile
from dataclasses import replace
from pathlib import Path

from epc_coverage.errors import InputError
from epc_coverage.partition.law import Law
from epc_coverage.planning.planner import PlannerFactory
from epc_coverage.results.folder import INPUT, explaining_full_disk
from epc_coverage.robot.methods import with_methods
from epc_coverage.scenario.copying import copy_scenario
from epc_coverage.scenario.model import Scenario
from epc_coverage.scripting.arguments import AnyPath, checked_number, flags_as_keywords
from epc_coverage.scripting.loading import load
from epc_coverage.scripting.result import Result
from epc_coverage.scripting.result_files import FilesInMemory
from epc_coverage.sim.duration import DURATION, SEED, refuse_endless, run_duration
from epc_coverage.sim.recorded_run import record_run
from epc_coverage.world.building import build_site


def simulate(
    scenario: Scenario | AnyPath,
    *,
    duration: float | str | None = None,
    seed: int = 0,
    law: str | Law | None = None,
    planner: str | PlannerFactory | None = None,
) -> Result:
    """Splits the floor and covers it, as `epc simulate` does.

    `scenario` is what `load` returned, or a path for it. `duration` is in seconds or like "10m";
    the default is four ideal laps. `law` is a name or your own generator function, and `planner`
    a name or your own class. Bad input, or a fault in your own method, raises `InputError`.
    """
    seconds = None if duration is None else checked_number(duration, "duration", DURATION)
    seed = checked_number(seed, "seed", SEED)
    with flags_as_keywords():
        site = build_site(_with_methods(scenario, law, planner)).with_starts(seed)
        seconds = run_duration(site, seconds)
        refuse_endless(site.scenario, seconds)
    with tempfile.TemporaryDirectory(prefix="epc-") as scratch:
        with explaining_full_disk(folder := Path(scratch)):
            copy_scenario(_with_names_only(site.scenario), folder / INPUT)
            record_run(folder, site, seed, seconds)
        return Result(folder, FilesInMemory(folder))


def _with_methods(
    given: object, law: str | Law | None, planner: str | PlannerFactory | None
) -> Scenario:
    if isinstance(given, Scenario):
        return with_methods(given, law, planner)
    if isinstance(given, str | os.PathLike):
        return load(given, law=law, planner=planner)
    problem = f"{reprlib.repr(given)} is not a scenario"
    raise InputError("scenario", "", problem, "Give what epc_coverage.load returns, or a path.")


def _with_names_only(scenario: Scenario) -> Scenario:
    """A file holds the name of the caller's own method, and never its code."""
    return replace(scenario, law=str(scenario.law), planner=str(scenario.planner))
