"""The systemd units that start a robot or the station on boot."""

from __future__ import annotations

import difflib
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import jinja2

from epc_coverage.deploy import arguments, drivers, fleet
from epc_coverage.deploy.arguments import Argument
from epc_coverage.deploy.host import Host, one_line_only
from epc_coverage.errors import InputError
from epc_coverage.scenario.robot_spec import RobotSpec

_PATH_CHECKS = arguments.path, arguments.folder, arguments.new_folder
# Launch arguments that make no sense in a unit, and what to do instead.
_REFUSED = {
    "scenario": "Give the scenario as the first argument.",
    **dict.fromkeys(("only", "robot"), "Use --robot or --station."),
    **dict.fromkeys(("rviz", "gui"), "A service has no screen, so open the window by hand."),
    "use_sim_time": "A unit is for real robots.",
}
# Tries, seconds of error that may remain, any skew, and seconds between tries.
_WAIT_FOR_CLOCK = "chronyc waitsync 60 0.1 0 1 || echo 'Starting without a synchronised clock.'"
# Planning only names the files that a launch would generate there.
_NOWHERE = Path("/nonexistent")


@dataclass(frozen=True)
class Units:
    """Each unit's text by its file name, and what the launches will warn of."""

    texts: dict[str, str]
    warnings: list[str]


def plan_units(source: Path, robot: str | None, given: Mapping[str, str], host: Host) -> Units:
    """For a robot, or with None for the station. `given` are further launch arguments."""
    scenario = arguments.load_scenario(source)
    robots = scenario.robots
    if robot is not None:
        robots = (arguments.robot_called(robot, scenario, "robot"),)
    is_turtlebot2 = all(map(_is_turtlebot2, robots))
    backend = given.get("backend", "real" if is_turtlebot2 else "attach")
    if backend not in ("real", "attach"):
        raise InputError("backend:=", "", f"{backend} is not for a unit", "Use real or attach.")
    has_drivers = robot is not None and is_turtlebot2 and backend == "real"
    _check_names(given, fleet.ARGUMENTS | (drivers.ARGUMENTS if has_drivers else {}))
    chosen = {"scenario": str(source), "backend": backend, "only": robot or "none", **given}

    texts, drivers_unit = {}, f"epc-drivers-{robot}.service" if has_drivers else ""
    if robot and has_drivers:
        own = _arguments_for(drivers.ARGUMENTS, chosen | {"robot": robot})
        drivers.plan_drivers(own, host.share, _NOWHERE)
        texts[drivers_unit] = _unit(f"the drivers of {robot}", "robot.launch.py", own, host)
    own = _arguments_for(fleet.ARGUMENTS, chosen)
    plan = fleet.plan_fleet(own, host.share, _NOWHERE)
    name, description = (f"robot-{robot}", f"robot {robot}") if robot else ("station", "station")
    texts[f"epc-{name}.service"] = _unit(description, "fleet.launch.py", own, host, drivers_unit)
    return Units(texts, plan.warnings)


def _is_turtlebot2(robot: RobotSpec) -> bool:
    """A robot of the user's own keeps that default model, but not all that goes with it."""
    stock, keys = RobotSpec(robot.name), ("model", "hazards", "own_namespace", "frames", "topics")
    return all(getattr(robot, key) == getattr(stock, key) for key in keys)


def _check_names(given: Mapping[str, str], declared: Mapping[str, Argument]) -> None:
    """A launch ignores what it does not know, and at boot nobody would see that."""
    known = sorted(declared.keys() - _REFUSED.keys())
    for name in given:
        if name not in known:
            near = difflib.get_close_matches(name, known, n=1)
            cure = f"Did you mean {near[0]}:=?" if near else f"Use one of {', '.join(known)}."
            problem = "is not an argument of these units"
            raise InputError(f"{name}:=", "", problem, _REFUSED.get(name, cure))


def _arguments_for(declared: Mapping[str, Argument], given: Mapping[str, str]) -> dict[str, str]:
    """Those that one launch file takes. A service starts in /, so paths are made absolute."""
    own = {}
    for name, text in given.items():
        if name in declared:
            is_path = declared[name].check in _PATH_CHECKS
            one_line_only(text, f"{name}:=")
            own[name] = one_line_only(str(arguments.path(text)), f"{name}:=") if is_path else text
    return own


def _unit(
    description: str, file: str, given: Mapping[str, str], host: Host, drivers_unit: str = ""
) -> str:
    # Without --noninteractive, a launch assumes that a terminal has signalled its nodes too.
    launch = ["ros2", "launch", "--noninteractive", "epc_coverage", file]
    launch += [f"{name}:={text}" for name, text in given.items()]
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return templates.get_template("unit.service.j2").render(
        description=description,
        drivers=drivers_unit,
        user=host.user,
        environment=[_quoted(f"{name}={text}") for name, text in host.variables.items()],
        wait_for_address=_in_bash(_wait_for_address(host.interface)),
        wait_for_clock=_in_bash(_WAIT_FOR_CLOCK),
        launch=_in_bash(f"source {shlex.quote(str(host.setup))} && exec {shlex.join(launch)}"),
    )


def _wait_for_address(interface: str | None) -> str:
    show = ["ip", "-4", "-brief", "address", "show", *(("dev", interface) if interface else ())]
    # An idle bridge, such as Docker's, has an address but is DOWN or LOWERLAYERDOWN.
    found = f"{shlex.join(show)} scope global | grep -v 'DOWN ' | grep -q /"
    return f"echo 'Waiting for a network address.'; until {found}; do sleep 1; done"


def _in_bash(script: str) -> str:
    """systemd expands variables in commands, even within quotes, but not in Environment=."""
    return "/bin/bash -c " + _quoted(script).replace("$", "$$")


def _quoted(word: str) -> str:
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'
