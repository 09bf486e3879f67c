"""Measures what our nodes cost a robot's computer: python benchmarks/onboard.py [PART ...]

Three robots work in real time, on the nodes that `fleet.launch.py` starts. It needs rclpy.
"""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import psutil
import rclpy
from common import ROOT, expect, load_site, map_names, print_table, run_parts
from rclpy.node import Node
from realistic import initialised
from rigs.live_bases import LiveBases

from epc_coverage.deploy.fleet import plan_fleet
from epc_coverage.deploy.plan import Process
from epc_coverage.deploy.processes import confined_environment, in_environment, private_domain
from epc_coverage.world.site import Site

_MOST_MEGABYTES, _MOST_CORES = 400, 0.2
# The nodes start, the robots share out the floor and anneal their tours, and then they are timed.
_STARTING_S, _SETTLING_S, _MEASURED_S = 30, 45, 60
# A participant's endpoints share the first bytes of their ids.
_PREFIX_BYTES = 12


def nodes(folder: Path) -> None:
    """For the costliest robot. Memory is what its processes hold, with shared pages once."""

    def rows() -> Iterator[Sequence[object]]:
        for name in map_names("office"):
            placed = load_site(initialised(folder, name)).with_starts(0).scenario.robots
            robots = [{"name": r.name, "start": list(map(float, r.start_pose))} for r in placed]
            site = load_site(initialised(folder, name, robots=robots))
            for is_single in (False, True):
                megabytes, cores, participants, speed = _measure(folder, site, is_single)
                if is_single:
                    expect(megabytes < _MOST_MEGABYTES, f"{name}: {megabytes:.0f} MB")
                    expect(cores < _MOST_CORES, f"{name}: {cores:.2f} cores")
                expect(speed > 0.15, f"{name}: a robot drove at only {speed:.2f} m/s")
                figures = f"{megabytes:.0f}", f"{cores:.3f}", participants, f"{speed:.2f}"
                yield name, is_single, *figures

    headings = "Map", "`single_process`", "MB", "Cores", "DDS participants"
    print_table((*headings, "Least mean speed, m/s"), rows())


def _measure(folder: Path, site: Site, is_single: bool) -> tuple[float, float, int, float]:
    names = site.scenario.names
    with contextlib.ExitStack() as stack:
        environment = confined_environment(os.environ, stack.enter_context(private_domain()))
        stack.enter_context(in_environment(environment))
        robots = [_start(stack, folder, site, name, is_single) for name in names]
        context = rclpy.Context()
        context.init()
        stack.callback(context.shutdown)
        node = rclpy.create_node("bases", context=context)
        bases = LiveBases(site, node)
        bases.run(_STARTING_S)
        resume = "-m", "epc_coverage", "resume", str(site.scenario.source)
        stack.enter_context(subprocess.Popen([sys.executable, *resume], stdout=subprocess.DEVNULL))
        bases.run(_SETTLING_S)
        seconds, metres = np.array([*map(_cpu_seconds, robots)]), np.array(bases.metres)
        bases.run(_MEASURED_S)
        cores = (np.array([*map(_cpu_seconds, robots)]) - seconds).max() / _MEASURED_S
        speed = (bases.metres - metres).min() / _MEASURED_S
        return max(map(_megabytes, robots)), cores, _participants(node, names[0]), speed


def _start(
    stack: contextlib.ExitStack, folder: Path, site: Site, name: str, is_single: bool
) -> list[psutil.Process]:
    arguments = {
        "scenario": str(site.scenario.source),
        "backend": "real",
        "controller": "builtin",
        "only": name,
        "state_dir": tempfile.mkdtemp(dir=folder),
        "single_process": str(is_single),
    }
    started = []
    for program in plan_fleet(arguments, ROOT, folder).programs:
        if isinstance(program, Process):
            log = stack.enter_context((folder / f"{program.label}.log").open("w"))
            process = stack.enter_context(subprocess.Popen(program.words, stderr=log))
            stack.callback(process.terminate)
            started.append(psutil.Process(process.pid))
    return started


def _cpu_seconds(processes: Sequence[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def _megabytes(processes: Sequence[psutil.Process]) -> float:
    """The other robots share libraries with it here, and would not on its own computer."""
    memories = [process.memory_full_info() for process in processes]
    shared = max(memory.rss - memory.uss for memory in memories)
    return (sum(memory.uss for memory in memories) + shared) / 1e6


def _participants(node: Node, robot: str) -> int:
    logs = node.get_publishers_info_by_topic("/rosout")
    own = (each for each in logs if each.node_namespace == f"/{robot}")
    return len({bytes(each.endpoint_gid[:_PREFIX_BYTES]) for each in own})


if __name__ == "__main__":
    run_parts(__doc__, nodes)
