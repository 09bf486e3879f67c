"""Checks the law and the planner that a scenario names, before any robot needs them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from epc_coverage.errors import InputError
from epc_coverage.partition import LAWS
from epc_coverage.planning import PLANNERS
from epc_coverage.registry import OwnMethod, Registry
from epc_coverage.scenario import values
from epc_coverage.scenario.model import FIXED_LAW, Scenario

_OWN_CODE = {
    "law": "the generator function itself, without calling it",
    "planner": "the class itself, since each robot builds its own planner",
}


def name_in(registry: Registry[Any]) -> values.Validator:
    """Loads a plug-in, so that a broken one is refused at once."""

    def check(value: Any) -> str:
        if isinstance(value, OwnMethod):
            return value
        if values.text(value).lower() in registry.built_in:
            return str(value).lower()
        try:
            name: str = values.one_of(*registry.names)(value)
        except values.BadValueError as fault:
            fault.cure += " One from another package needs that package installed."
            raise
        registry[name]
        return name

    return check


def with_methods(
    scenario: Scenario, law: object = None, planner: object = None, regions: Path | None = None
) -> Scenario:
    """With the overrides that are given. A law or a planner is a name, or the caller's own code."""
    if law is not None:
        scenario = replace(scenario, law=_chosen(LAWS, law), regions=None)
    if regions:
        if law is not None:
            raise InputError("--regions", "", "takes the place of --law", "Give one of the two.")
        if not regions.is_file():
            cure = "Name a regions.png, as a result folder holds."
            raise InputError("--regions", "", f"there is no file {regions}", cure)
        scenario = replace(scenario, law=FIXED_LAW, regions=regions)
    if planner is not None:
        scenario = replace(scenario, planner=_chosen(PLANNERS, planner))
    return with_known_methods(scenario)


def with_known_methods(scenario: Scenario) -> Scenario:
    checks = {"planner": name_in(PLANNERS)}
    if not (scenario.law == FIXED_LAW and scenario.regions):
        checks["law"] = name_in(LAWS)
    named = {key: getattr(scenario, key) for key in checks}
    return replace(scenario, **values.validate(values.mapping(checks), named, scenario.source))


def has_plugin(scenario: Scenario) -> bool:
    return (
        scenario.law not in (*LAWS.built_in, FIXED_LAW) or scenario.planner not in PLANNERS.built_in
    )


def _chosen(registry: Registry[Any], given: object) -> str:
    flag = f"--{registry.kind}"
    if isinstance(given, str):
        name: str = values.validate(name_in(registry), given, flag)
        return name
    if not callable(given):
        problem = f"is an instance of {type(given).__name__}, which cannot be called"
        cure = f"Give {_OWN_CODE[registry.kind]}, or one of: {', '.join(registry.names)}."
        raise InputError(flag, "", problem, cure)
    return registry.own(given)
