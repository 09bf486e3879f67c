"""The processes of a fleet in our own simulator, whose clock waits for every robot."""

from __future__ import annotations

import signal
from collections.abc import Mapping, Sequence
from pathlib import Path

from epc_coverage.deploy.plan import Process, our_nodes

MONITOR = "monitor_node"
ROBOT_NODES = ("partition_node", "coverage_map_node", "planner_node", "follower_node")
# How the recording monitor tells its parent the simulated time.
PROGRESS_PREFIX = "recorded "
# How its parent has it end the run at the next tick.
STOP_SIGNAL = signal.SIGUSR1
# On loopback, Fast DDS looks for only 32 processes.
_MOST_ROBOT_PROCESSES = 24


def simulated_fleet(
    scenario: Path,
    names: Sequence[str],
    seed: int,
    speedup: float,
    recording: Mapping[str, object] | None = None,
    reload_from: Path | None = None,
    is_ideal: bool = True,
) -> dict[str, list[str]]:
    """Each process's name and command. A robot's nodes share one.

    `recording` holds the parameters with which the monitor records the run. `reload_from` is the
    user's own file, if `scenario` is a copy.
    """
    shared = {"reload_from": str(reload_from)} if reload_from else {}
    commands = [
        monitor(scenario, seed, {**shared, **(recording or {})}),
        simulator(scenario, seed, speedup, recording is not None, **shared),
        *robots(scenario, names, seed, is_ideal, **shared),
    ]
    return {command.label: list(command.words) for command in commands}


def robots(
    scenario: Path, names: Sequence[str], seed: int, is_ideal: bool, **parameters: object
) -> list[Process]:
    """A robot's nodes share a process. `is_ideal` is of the scenario's conditions."""
    parameters |= {"ideal_base": is_ideal, "fit_scans": not is_ideal, "require_scan": True}
    commands = []
    for first in range(min(len(names), _MOST_ROBOT_PROCESSES)):
        group = names[first::_MOST_ROBOT_PROCESSES]
        nodes = [f"{robot}/{node}" for robot in group for node in ROBOT_NODES]
        commands.append(_in_lockstep(f"robot {'+'.join(group)}", nodes, scenario, seed, parameters))
    return commands


def simulator(
    scenario: Path, seed: int, speedup: float, wait_for_monitor: bool, **parameters: object
) -> Process:
    pacing = {"speedup": float(speedup), "wait_for_monitor": wait_for_monitor}
    return _in_lockstep("sim_node", ["sim_node"], scenario, seed, pacing | parameters)


def monitor(scenario: Path, seed: int, parameters: Mapping[str, object] | None) -> Process:
    return _in_lockstep(MONITOR, [MONITOR], scenario, seed, parameters)


def _in_lockstep(
    label: str,
    nodes: Sequence[str],
    scenario: Path,
    seed: int,
    parameters: Mapping[str, object] | None = None,
) -> Process:
    """A node that restarted would have missed its tick, so the run ends with it."""
    shared = {"scenario": str(scenario), "use_sim_time": True, "lockstep": True, "seed": seed}
    return our_nodes(label, nodes, {**shared, **(parameters or {})}, "shutdown")
