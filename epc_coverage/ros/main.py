"""The nodes' entry points, and a process that hosts several: python -m epc_coverage.ros.main"""

from __future__ import annotations

import argparse
import contextlib
import functools
import os
import pkgutil
import signal
import sys
import threading
import time
from collections.abc import Callable

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from epc_coverage.deploy.plan import BAD_INPUT
from epc_coverage.errors import InputError
from epc_coverage.ros.common.node import EpcNode

_GRACE_S = 5.0


def node_class(executable: str) -> Callable[..., EpcNode]:
    """'sim_node' is `SimNode` in nodes/sim.py. Only that one is imported."""
    module, name = executable.removesuffix("_node"), executable.title().replace("_", "")
    found: Callable[..., EpcNode] = pkgutil.resolve_name(f"{__package__}.nodes.{module}:{name}")
    return found


def spin(*names: str) -> int:
    """Run nodes such as 'sim_node' or 'tb1/planner_node' until a signal, or until one is done."""
    stop = threading.Event()
    # Our own handlers leave ROS up for long enough to stop the robot.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(rclpy.try_shutdown)
        executor = SingleThreadedExecutor()
        nodes: list[EpcNode] = []
        try:
            for name in dict.fromkeys(names):
                namespace, _, executable = name.rpartition("/")
                nodes.append(node := node_class(executable)(namespace=namespace or None))
                cleanup.callback(node.destroy_node)
                cleanup.callback(executor.remove_node, node)
                executor.add_node(node)
            while not (stop.is_set() or any(node.finished for node in nodes)):
                executor.spin_once(timeout_sec=0.2)
        except InputError as error:
            print(f"epc: error: {error}", file=sys.stderr)
            return BAD_INPUT
    return 0


partition_node = functools.partial(spin, "partition_node")
coverage_map_node = functools.partial(spin, "coverage_map_node")
planner_node = functools.partial(spin, "planner_node")
follower_node = functools.partial(spin, "follower_node")
monitor_node = functools.partial(spin, "monitor_node")
sim_node = functools.partial(spin, "sim_node")
watchdog_node = functools.partial(spin, "watchdog_node")


def host() -> int:
    parser = argparse.ArgumentParser(description=spin.__doc__)
    parser.add_argument("nodes", nargs="+")
    parser.add_argument("--tied", action="store_true", help="exit when stdin closes")
    arguments = parser.parse_args(remove_ros_args()[1:])
    if arguments.tied:
        threading.Thread(target=_exit_with_stdin, daemon=True).start()
    return spin(*arguments.nodes)


def _exit_with_stdin() -> None:
    """The pipe closes however the parent ends, even by SIGKILL."""
    while os.read(sys.stdin.fileno(), 1024):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE_S)
    os._exit(1)


if __name__ == "__main__":
    raise SystemExit(host())
