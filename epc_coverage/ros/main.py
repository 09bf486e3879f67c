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
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from epc_coverage.deploy.plan import BAD_INPUT
from epc_coverage.errors import InputError

_GRACE_S = 5.0


def spin(*names: str) -> int:
    """Run nodes such as 'sim_node' or 'tb1/planner_node' until a signal, or until one is done.

    After a reload, a node that cannot take the new zones itself is built anew.
    """
    stop = threading.Event()
    # Our own handlers leave ROS up for long enough to stop the robot.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(rclpy.try_shutdown)
        executor = SingleThreadedExecutor()
        nodes: dict[str, Any] = {}

        def end(name: str) -> None:
            if node := nodes.pop(name, None):
                executor.remove_node(node)
                node.destroy_node()

        def begin(name: str, **options: Any) -> None:
            namespace, _, module = name.rpartition("/")
            node_class = pkgutil.resolve_name(
                f"{__package__}.nodes.{module.removesuffix('_node')}:"
                + module.title().replace("_", "")
            )
            nodes[name] = node_class(namespace=namespace or None, **options)
            executor.add_node(nodes[name])

        try:
            for name in dict.fromkeys(names):
                cleanup.callback(end, name)
                begin(name)
            while not (stop.is_set() or any(node.finished for node in nodes.values())):
                executor.spin_once(timeout_sec=0.2)
                for name, node in list(nodes.items()):
                    if node.outdated:
                        end(name)
                        begin(name, state=node.state)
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
