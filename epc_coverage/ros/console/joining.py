"""Finds out what a fleet runs on, and watches it until it turns out to be another."""

from __future__ import annotations

import contextlib
import functools
import tempfile
from collections.abc import Callable
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from epc_coverage.console.channel import Channel
from epc_coverage.ros.common import topics
from epc_coverage.ros.console.node import ConsoleNode
from epc_coverage.ros.operator.client import temporary_node
from epc_coverage.ros.operator.revision import fetch_running
from epc_coverage.scenario.bundle import pack, unpack
from epc_coverage.scenario.model import Scenario

_LISTENING_S = 3.0


def join_fleet(read_own: Callable[[], Scenario], channel: Channel) -> None:
    """The robots' scenario counts, since the file may hold edits that have not been applied."""
    source = Path(channel.settings["file"])
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as cleanup:
        with temporary_node("console") as (listener, _):
            bundle = fetch_running(_LISTENING_S) or pack(read_own())
            is_simulated = listener.count_publishers(topics.CLOCK.name) > 0
        unpack(bundle, Path(scratch), source)
        settings = {
            "scenario": str(Path(scratch, "scenario.yaml")),
            "use_sim_time": is_simulated,
        }
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        cleanup.callback(rclpy.try_shutdown)
        overrides = [rclpy.Parameter(name, value=value) for name, value in settings.items()]
        node, executor = (
            ConsoleNode(channel, parameter_overrides=overrides),
            SingleThreadedExecutor(),
        )
        cleanup.callback(node.destroy_node)
        executor.add_node(node)
        channel.listen(
            lambda request: node.background.hand_over(functools.partial(node.serve, request))
        )
        while not node.finished:
            executor.spin_once(timeout_sec=0.2)
