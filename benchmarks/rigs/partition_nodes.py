"""Splits a floor with a `partition_node` process for each robot, on the wall clock."""

from __future__ import annotations

import contextlib
import functools
import subprocess
import sys
import time

import rclpy
from rclpy.executors import SingleThreadedExecutor

from epc_coverage.partition.law import Outcome
from epc_coverage.robot.messages import Beacon, Status
from epc_coverage.ros.common import codec, topics
from epc_coverage.world.site import Site

_PATIENCE_S, _BEACON_PERIOD_S = 120, 0.2


def split_with_nodes(site: Site) -> list[Outcome]:
    """The caller keeps DDS to this host. The site must hold every robot's start."""
    names, heard = site.scenario.names, {}
    with contextlib.ExitStack() as stack:
        context = rclpy.Context()
        context.init()
        stack.callback(context.shutdown)
        node = rclpy.create_node("benchmark", context=context)
        stack.callback(node.destroy_node)
        executor = SingleThreadedExecutor(context=context)
        stack.callback(executor.shutdown)
        executor.add_node(node)
        for name in names:
            topic, keep = topics.REGION.of(name), functools.partial(heard.__setitem__, name)
            node.create_subscription(topic.type, topic.name, keep, topic.qos(False))
            stack.callback(stack.enter_context(_partition_node(site, name)).terminate)
        topic = topics.BEACONS
        beacons = node.create_publisher(topic.type, topic.name, topic.qos(False))

        def say_where_they_are() -> None:
            # A robot that heard its pose before its peers were up would take the whole floor.
            if node.count_publishers(topics.PARTITION.name) >= len(names):
                for number, robot in enumerate(site.scenario.robots):
                    packet = Beacon(number, 0.0, robot.start_pose, Status()).to_packet()
                    beacons.publish(codec.encode(packet, site.fingerprint))

        node.create_timer(_BEACON_PERIOD_S, say_where_they_are)
        deadline = time.monotonic() + _PATIENCE_S
        while len(heard) < len(names):
            if time.monotonic() > deadline:
                raise TimeoutError(f"the nodes had no regions after {_PATIENCE_S} s")
            executor.spin_once(timeout_sec=0.05)
    return [Outcome.from_packet(codec.decode(heard[n], site.fingerprint), site) for n in names]


def _partition_node(site: Site, name: str) -> subprocess.Popen[bytes]:
    words = f"{name}/partition_node", "--ros-args", "-p", f"scenario:={site.scenario.source}"
    return subprocess.Popen([sys.executable, "-m", "epc_coverage.ros.main", *words])
