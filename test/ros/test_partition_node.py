"""Partition nodes in processes of their own, on the wall clock, with no simulator."""

import contextlib

import pytest

pytest.importorskip("rclpy")

from ros_support import Probe, node_process
from std_msgs.msg import Float64MultiArray
from support import ROOT, make_site, split, workloads

from epc_coverage.partition.law import Outcome
from epc_coverage.partition.messages import RoundMessage
from epc_coverage.robot.messages import Beacon, Status
from epc_coverage.ros import codec, topics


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


def test_weights_and_workloads_travel_over_topics_and_give_the_same_regions(tmp_path):
    site = make_site(tmp_path, ROOT / "maps" / "office.yaml", law="generators")
    outcomes, messages = split_over_topics(site)
    assert outcomes == split(site)
    loads = workloads(site, outcomes)
    for robot, percent in enumerate(100 * loads / loads.sum()):
        said = [message.content for message in messages if message.sender == robot]
        assert len({content["weight"] for content in said if "weight" in content}) > 3
        assert [c["workload"][0] for c in said if "workload" in c][-1] == pytest.approx(percent)
