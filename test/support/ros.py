"""Real rclpy, and real processes, for the tests in ros/."""

import contextlib
import gc
import os
import subprocess
import sys
import time

import rclpy
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64MultiArray

from epc_coverage.partition.law import Outcome
from epc_coverage.partition.messages import RoundMessage
from epc_coverage.robot.messages import Beacon, Status
from epc_coverage.ros.common import codec, topics
from support.floors import ROOT


class Probe:
    """A node of the test's own, which can also host the nodes under test."""

    def __init__(self, site):
        # A destroyed node of an earlier test stays on the graph until its last handle is freed.
        gc.collect()
        self.site, self.context = site, rclpy.Context()
        self.context.init()
        self.node = rclpy.create_node("probe", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for node in self.executor.get_nodes():
            node.destroy_node()
        self.executor.shutdown()
        self.context.shutdown()

    def host(self, node_class, namespace, **parameters):
        settings = {"scenario": str(self.site.scenario.source)} | parameters
        overrides = [rclpy.Parameter(name, value=value) for name, value in settings.items()]
        node = node_class(namespace=namespace, context=self.context, parameter_overrides=overrides)
        self.executor.add_node(node)
        return node

    def listen(self, topic):
        heard = []
        self.node.create_subscription(topic.type, topic.name, heard.append, topic.qos(False))
        return heard

    def publisher(self, topic):
        return self.node.create_publisher(topic.type, topic.name, topic.qos(False))

    def packets(self, messages):
        return [codec.decode(message, self.site.fingerprint) for message in messages]

    def spin_until(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "the nodes never got there"
            self.executor.spin_once(timeout_sec=0.05)


@contextlib.contextmanager
def python_process(*arguments, within=(), **options):
    """`within` is a command that runs another."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "test"), os.getenv("PYTHONPATH", "")])
    }
    with subprocess.Popen(
        [*within, sys.executable, *map(str, arguments)], env=environment, **options
    ) as child:
        try:
            yield child
        finally:
            child.terminate()
            try:
                child.wait(20)
            except subprocess.TimeoutExpired:
                child.kill()


def node_process(scenario, *nodes, **parameters):
    settings = {"scenario": scenario} | parameters
    flags = [word for name, value in settings.items() for word in ("-p", f"{name}:={value}")]
    return python_process("-m", "epc_coverage.ros.main", *nodes, "--ros-args", *flags)


def split_over_topics(site):
    """The robots' outcomes, and all that they said to each other."""
    robots = site.scenario.robots
    with Probe(site) as probe, contextlib.ExitStack() as stack:
        said, beacons = probe.listen(topics.PARTITION), probe.publisher(topics.BEACONS)
        regions = [probe.listen(topics.REGION.of(robot.name)) for robot in robots]
        noise = probe.publisher(topics.PARTITION)
        for robot in robots:
            stack.enter_context(node_process(site.scenario.source, f"{robot.name}/partition_node"))
        probe.spin_until(lambda: probe.node.count_publishers(topics.PARTITION.name) > len(robots))
        probe.spin_until(lambda: noise.get_subscription_count() > len(robots))

        def say_where_they_are():
            noise.publish(Float64MultiArray(data=[float("nan")]))
            for number, robot in enumerate(robots):
                packet = Beacon(number, 0.0, robot.start_pose, Status()).to_packet()
                beacons.publish(codec.encode(packet, site.fingerprint))

        probe.node.create_timer(0.2, say_where_they_are)
        probe.spin_until(lambda: all(regions))
        outcomes = [Outcome.from_packet(probe.packets(heard)[-1], site) for heard in regions]
        packets = probe.packets(message for message in said if message.layout.dim)
    return outcomes, [RoundMessage.from_packet(packet, len(robots)) for packet in packets]
