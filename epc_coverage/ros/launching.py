"""Turns what `deploy` plans into the actions of a launch file."""

from __future__ import annotations

import functools
import os
import shutil
import signal
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessExit
from launch.events.process import SignalProcess
from launch.launch_description import LaunchDescription
from launch.logging import get_logger, launch_config
from launch_ros.actions import Node as NodeAction

from epc_coverage.deploy.arguments import Argument
from epc_coverage.deploy.plan import LaunchPlan, Node, Process
from epc_coverage.deploy.processes import confined_environment
from epc_coverage.errors import EpcError

Planner = Callable[[Mapping[str, str], Path, Path], LaunchPlan]

_RESPAWN_DELAY_S = 2.0
# A slow computer needs over the usual 5 s to stop its robot, close a recording and exit.
_TIME_TO_EXIT_S = 15


def describe(arguments: Mapping[str, Argument], planner: Planner, share: Path) -> Any:
    def start(context: Any) -> list[Any]:
        # Beside the logs, since a node that restarts after weeks still needs its files.
        folder = Path(tempfile.mkdtemp(prefix="epc-", dir=launch_config.log_dir))
        plan = planner(context.launch_configurations, share, folder)
        _require_installed(plan.programs)
        plan.write_files()
        logger = get_logger("epc")
        for warning in plan.warnings:
            logger.warning(warning)
        if plan.files:
            logger.info(f"Generated files are in {folder}")
        return _actions(plan)

    declarations = [
        DeclareLaunchArgument(name, default_value=item.default, description=item.description)
        for name, item in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _require_installed(programs: Sequence[Process | Node]) -> None:
    """Before anything starts, and all that is missing at once."""
    missing = set()
    for program in programs:
        if isinstance(program, Node):
            try:
                get_package_prefix(program.package)
            except PackageNotFoundError:
                missing.add(program.package)
        elif not shutil.which(program.words[0]):
            missing.add(program.words[0])
    if missing:
        raise EpcError(
            f"Not installed, or not sourced: {', '.join(sorted(missing))}. "
            "See 'Installation' in docs/robots.md."
        )


def _actions(plan: LaunchPlan) -> list[Any]:
    environment = None
    if plan.domain is not None:
        environment = confined_environment(os.environ, plan.domain) | plan.variables
    actions, groups = [], dict[tuple[str, str], list[Any]]()
    for program in plan.programs:
        actions.append(_action(program, environment))
        if isinstance(program, Node) and program.group:
            groups.setdefault((program.namespace, program.group), []).append(actions[-1])
    return [_restart_together(group) for group in groups.values()] + actions


def _action(program: Process | Node, environment: dict[str, str] | None) -> Any:
    options = {
        "env": environment,
        "output": "screen",
        "sigterm_timeout": str(_TIME_TO_EXIT_S),
        "on_exit": Shutdown() if program.on_exit == "shutdown" else None,
    }
    if isinstance(program, Process):
        if program.on_exit == "respawn":
            options["on_exit"] = functools.partial(_respawn, program, environment)
        return ExecuteProcess(cmd=list(program.words), name=program.label, **options)
    return NodeAction(
        package=program.package,
        executable=program.executable,
        namespace=program.namespace or None,
        name=program.name or None,
        exec_name=program.label,
        parameters=[item for item in (program.parameter_file, dict(program.parameters)) if item],
        remappings=list(program.remappings),
        arguments=list(program.arguments),
        respawn=program.on_exit == "respawn",
        respawn_delay=_RESPAWN_DELAY_S,
        **options,
    )


def _respawn(command: Process, environment: dict[str, str] | None, event: Any, context: Any) -> Any:
    """launch's own respawn takes no notice of the exit status."""
    if context.is_shutdown:
        return None
    if command.respawns_after(event.returncode):
        return TimerAction(period=_RESPAWN_DELAY_S, actions=[_action(command, environment)])
    get_logger("epc").error(
        f"{command.label} refused its input and is not restarted. Mend that, and launch anew."
    )
    return None


def _restart_together(group: Sequence[Any]) -> Any:
    def has_started(action: Any) -> bool:
        return action in group and "pid" in (action.process_details or {})

    def end_the_others(_event: Any, context: Any) -> Any:
        if context.is_shutdown:
            return None
        # At once: one that outlasted the delay would end the new ones in its turn.
        return EmitEvent(
            event=SignalProcess(signal_number=signal.SIGKILL, process_matcher=has_started)
        )

    return RegisterEventHandler(
        OnProcessExit(target_action=group.__contains__, on_exit=end_the_others)
    )
