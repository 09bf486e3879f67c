"""Real rclpy, and real processes, for the tests in ros/."""

import contextlib
import os
import subprocess
import sys
import time

import rclpy
from rclpy.executors import SingleThreadedExecutor
from support import ROOT

from epc_coverage.ros import codec


class Probe:
    """A node of the test's own, which can also host the nodes under test."""

    def __init__(self, site):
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

    def host(self, node_class, namespace):
        scenario = rclpy.Parameter("scenario", value=str(self.site.scenario.source))
        node = node_class(namespace=namespace, context=self.context, parameter_overrides=[scenario])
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
def python_process(*arguments, **options):
    environment = os.environ | {
        "PYTHONPATH": f"{ROOT}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"
    }
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], env=environment, **options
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
