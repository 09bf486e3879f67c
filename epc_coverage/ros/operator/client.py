"""A command's short-lived node on the user's own ROS graph."""

from __future__ import annotations

import contextlib
import functools
import uuid
from collections.abc import Callable, Iterator

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from epc_coverage.errors import EpcError

_LONGEST_SPIN_S = 0.02


@contextlib.contextmanager
def temporary_node(purpose: str) -> Iterator[tuple[Node, Callable[[], None]]]:
    """The node, and a function that runs one of its callbacks or soon returns."""
    with contextlib.ExitStack() as cleanup:
        context = rclpy.Context()
        try:
            context.init(args=[])
            cleanup.callback(context.try_shutdown)
            name = f"epc_{purpose}_{uuid.uuid4().hex[:8]}"
            node = Node(name, context=context, enable_rosout=False, start_parameter_services=False)
        except RuntimeError as error:
            cure = "Check ROS_DOMAIN_ID, RMW_IMPLEMENTATION and the network."
            raise EpcError(f"Cannot join the ROS graph ({error}). {cure}") from None
        cleanup.callback(node.destroy_node)
        executor = SingleThreadedExecutor(context=context)
        cleanup.callback(executor.shutdown)
        executor.add_node(node)
        yield node, functools.partial(executor.spin_once, timeout_sec=_LONGEST_SPIN_S)
