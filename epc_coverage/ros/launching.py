"""Turns what `deploy` plans into the actions of a launch file."""

from __future__ import annotations

import asyncio
import functools
import os
import shutil
import signal
import socket
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import psutil
from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    OpaqueCoroutine,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessExit, OnProcessStart
from launch.events.process import SignalProcess
from launch.launch_description import LaunchDescription
from launch.logging import get_logger, launch_config
from launch_ros.actions import Node as NodeAction
from rclpy.utilities import get_rmw_implementation_identifier

from epc_coverage.deploy import dds
from epc_coverage.deploy.arguments import Argument
from epc_coverage.deploy.plan import BringUp, LaunchPlan, Node, Process
from epc_coverage.deploy.processes import confined_environment, in_environment
from epc_coverage.errors import EpcError
from epc_coverage.ros.bring_up import BringUpWatch

Planner = Callable[[Mapping[str, str], Path, Path], LaunchPlan]

_RESPAWN_DELAY_S = 2.0
# A slow computer needs over the usual 5 s to stop its robot, close a recording and exit.
_TIME_TO_EXIT_S = 15
_WATCH_PERIOD_S = 1.0
_NO_NETWORK = (
    "This computer has no network address yet, and Fast DDS does not notice one that comes later. "
    "To reach other computers, launch again once the network is up."
)


def describe(arguments: Mapping[str, Argument], planner: Planner, share: Path) -> Any:
    def start(context: Any) -> list[Any]:
        # Beside the logs, since a node that restarts after weeks still needs its files.
        folder = Path(tempfile.mkdtemp(prefix="epc-", dir=launch_config.log_dir))
        plan = planner(context.launch_configurations, share, folder)
        _require_installed(plan.programs)
        logger = get_logger("epc")
        if plan.domain is None:
            dds.add_profile(plan, os.environ, get_rmw_implementation_identifier())
            if not _has_network_address():
                logger.warning(_NO_NETWORK)
        plan.write_files()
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
            f"Not installed, or not sourced: {', '.join(sorted(missing))}. See docs/install.md."
        )


def _has_network_address() -> bool:
    running = {name for name, link in psutil.net_if_stats().items() if link.isup}
    return any(
        address.family == socket.AF_INET and not address.address.startswith("127.")
        for name, addresses in psutil.net_if_addrs().items()
        if name in running
        for address in addresses
    )


def _actions(plan: LaunchPlan) -> list[Any]:
    environment = dict(os.environ)
    if plan.domain is not None:
        environment = confined_environment(environment, plan.domain)
    environment |= plan.variables
    actions, groups = [], dict[tuple[str, str], list[Any]]()
    for program in plan.programs:
        actions.append(_action(program, environment))
        if isinstance(program, Node) and program.group:
            groups.setdefault((program.namespace, program.group), []).append(actions[-1])
    watched = {each: groups[each.namespace, each.group] for each in plan.bring_ups}
    handlers = [_restart_together(group) for group in groups.values()]
    return handlers + (_restart_if_hung(watched, environment) if watched else []) + actions


def _action(program: Process | Node, environment: dict[str, str]) -> Any:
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


def _respawn(command: Process, environment: dict[str, str], event: Any, context: Any) -> Any:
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
    def end_the_others(_event: Any, context: Any) -> Any:
        # At once: one that outlasted the delay would end the new ones in its turn.
        return None if context.is_shutdown else EmitEvent(event=_kill(group))

    return RegisterEventHandler(
        OnProcessExit(target_action=group.__contains__, on_exit=end_the_others)
    )


def _restart_if_hung(groups: Mapping[BringUp, Sequence[Any]], environment: dict[str, str]) -> Any:
    """The launch's own process watches, since another would cost each robot its memory."""
    watch = BringUpWatch()

    def expect(bring_up: BringUp, _event: Any, _context: Any) -> None:
        # DDS takes its settings from the environment, and must join the servers' network.
        with in_environment(environment):
            watch.expect(bring_up)

    async def keep_watch(context: Any) -> None:
        try:
            while not context.is_shutdown:
                for bring_up, seconds in watch.hung().items():
                    get_logger("epc").error(
                        f"{bring_up.manager} has not brought its servers up in {seconds:g} s, "
                        "so they are restarted. If that recurs, look for their errors above."
                    )
                    await context.emit_event(_kill(groups[bring_up]))
                await asyncio.sleep(_WATCH_PERIOD_S)
        except asyncio.CancelledError:
            # launch cancels this at shutdown, and would then leave without stopping its processes.
            pass
        finally:
            watch.close()

    # A group's manager comes last in it.
    starts = (
        OnProcessStart(target_action=group[-1], on_start=functools.partial(expect, bring_up))
        for bring_up, group in groups.items()
    )
    return [*map(RegisterEventHandler, starts), OpaqueCoroutine(coroutine=keep_watch)]


def _kill(group: Sequence[Any]) -> Any:
    def has_started(action: Any) -> bool:
        return action in group and "pid" in (action.process_details or {})

    return SignalProcess(signal_number=signal.SIGKILL, process_matcher=has_started)
