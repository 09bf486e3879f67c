"""Checks the law and the planner that a scenario names, before any robot needs them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from epc_coverage.partition import LAWS
from epc_coverage.planning import PLANNERS
from epc_coverage.registry import Registry
from epc_coverage.scenario import values
from epc_coverage.scenario.model import FIXED_LAW, Scenario


def name_in(registry: Registry[Any]) -> values.Validator:
    """Loads a plug-in, so that a broken one is refused at once."""

    def check(value: Any) -> str:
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
