"""Starts the nodes of a simulated run, waits for the result, and leaves no process behind."""

from __future__ import annotations

import contextlib
import os
import select
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import epc_coverage
from epc_coverage.deploy import lockstep, processes
from epc_coverage.errors import EpcError
from epc_coverage.results.folder import SCENARIO, SUMMARY
from epc_coverage.world.site import Site

_GRACE_S = 5.0
_STALLED_AFTER_S = 600.0


def run_nodes(
    folder: Path,
    site: Site,
    seed: int,
    duration: float,
    speedup: float | None,
    domain: int,
    show_time: Callable[[float], None],
    is_stopped: Callable[[], bool],
) -> None:
    """`folder` holds input/ already, and receives the rest of the result."""
    folder = folder.absolute()
    recording = {"out": str(folder), "duration": duration, "warnings": "\n".join(site.warnings)}
    # A bare map has no zones to edit.
    source = None if site.scenario.source == site.scenario.map else site.scenario.source.absolute()
    names, is_ideal = site.scenario.names, site.scenario.conditions.is_ideal
    commands = lockstep.simulated_fleet(
        folder / SCENARIO, names, seed, speedup or 0.0, recording, source, is_ideal
    )
    with tempfile.TemporaryDirectory(prefix="epc-") as scratch, contextlib.ExitStack() as stack:
        children: dict[str, subprocess.Popen[bytes]] = {}
        stack.callback(_stop, children)
        for name, command in commands.items():
            children[name] = subprocess.Popen(
                [*command, "--tied"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE if name == lockstep.MONITOR else subprocess.DEVNULL,
                bufsize=0,
                cwd=scratch,
                env=_environment(domain, scratch),
                # Ctrl-C reaches only us, and we stop them in order.
                start_new_session=True,
            )
        _follow(children, show_time, is_stopped)
    if not (folder / SUMMARY).exists():
        raise EpcError("monitor_node was stopped before the run ended.")


def _environment(domain: int, scratch: str) -> dict[str, str]:
    # The nodes must be this very code, even if it is not installed.
    paths = [str(Path(epc_coverage.__file__).parents[1])]
    # They run in another folder, and must find the same plug-ins.
    paths += [
        str(Path(p).absolute()) for p in os.environ.get("PYTHONPATH", "").split(os.pathsep) if p
    ]
    return processes.confined_environment(os.environ, domain) | {
        "PYTHONPATH": os.pathsep.join(paths),
        "ROS_LOG_DIR": scratch,
        "OPENBLAS_NUM_THREADS": "1",
    }


def _follow(
    children: dict[str, subprocess.Popen[bytes]],
    show_time: Callable[[float], None],
    is_stopped: Callable[[], bool],
) -> None:
    """Until the monitor has written the result."""
    monitor, heard_at = children[lockstep.MONITOR], time.monotonic()
    output, is_told = [monitor.stdout] if monitor.stdout else [], False
    while monitor.poll() != 0:
        for name, child in children.items():
            if child.poll() is not None and (child is not monitor or child.returncode):
                raise EpcError(f"The process of {name} ended with status {child.returncode}.")
        if is_stopped() and not is_told:
            # It stays silent while it scores what was run.
            is_told = True
            monitor.send_signal(lockstep.STOP_SIGNAL)
        if not is_told and time.monotonic() - heard_at > _STALLED_AFTER_S:
            raise EpcError(f"The simulated clock has stood still for {_STALLED_AFTER_S:.0f} s.")
        time.sleep(0.05)
        for stream in select.select(output, [], [], 0)[0]:
            whole_lines = stream.read(1 << 16).decode(errors="replace").split("\n")[:-1]
            if whole_lines and whole_lines[-1].startswith(lockstep.PROGRESS_PREFIX):
                show_time(float(whole_lines[-1].removeprefix(lockstep.PROGRESS_PREFIX)))
                heard_at = time.monotonic()


def _stop(children: dict[str, subprocess.Popen[bytes]]) -> None:
    for child in children.values():
        if child.stdin:
            child.stdin.close()
    deadline = time.monotonic() + _GRACE_S
    for child in children.values():
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(max(deadline - time.monotonic(), 0))
        child.kill()
        child.wait()
        if child.stdout:
            child.stdout.close()
