"""A robot's field through a restart, wrong clocks and bad messages."""

import math
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from rosgraph_msgs.msg import Clock
from support.floors import fleet_at, floor_plan, make_site
from support.ros import Probe

from epc_coverage.geometry.pose import Pose
from epc_coverage.partition.messages import RoundMessage
from epc_coverage.robot.messages import DRIVING, Beacon, Status
from epc_coverage.ros.common import codec, conversions, topics
from epc_coverage.ros.nodes.coverage_map import CoverageMapNode
from epc_coverage.ros.nodes.partition import PartitionNode

HALF_LIFE_S = 1000.0


@pytest.fixture
def probe(tmp_path, monkeypatch):
    monkeypatch.setattr("epc_coverage.ros.common.diagnostics._PERIOD_S", 0.1)
    robots = fleet_at((1, 1), (3, 1))
    with Probe(
        make_site(tmp_path, floor_plan(4, 2), robots=robots, half_life=HALF_LIFE_S)
    ) as probe:
        yield probe


class OtherRobot:
    """tb2 covers the floor where it stands."""

    def __init__(self, probe, stamp):
        self._probe, self._stamp, self._beacons = probe, stamp, probe.publisher(topics.BEACONS)

    def message(self, x):
        self._stamp += 0.2
        beacon = Beacon(1, self._stamp, Pose(x, 1.0, 0.0), Status(DRIVING))
        return codec.encode(beacon.to_packet(), self._probe.site.fingerprint)

    def cover(self, x, until, spoil=lambda _: None):
        def tell():
            spoil(message := self.message(x))
            self._beacons.publish(message)

        timer = self._probe.node.create_timer(0.05, tell)
        self._probe.spin_until(until)
        self._probe.node.destroy_timer(timer)


def level_at(node, x):
    return node.coverage_map.replica.field.levels(node.now())[
        node.site.cell_index[node.site.grid.cell_at(x, 1.0)]
    ]


def warns(health, node, words):
    return any(
        (status.name, status.level) == (f"epc/tb1/{node}", DiagnosticStatus.WARN)
        and words in status.message
        for message in health
        for status in message.status
    )


def test_a_restarted_node_has_its_field_aged_by_the_gap(probe, tmp_path):
    clock, other = probe.publisher(topics.CLOCK), OtherRobot(probe, 0.0)

    def start(now):
        node = probe.host(CoverageMapNode, "tb1", use_sim_time=True, state_dir=str(tmp_path))
        tell = probe.node.create_timer(
            0.05, lambda: clock.publish(Clock(clock=conversions.to_time(now)))
        )
        probe.spin_until(lambda: node.now() == now)
        probe.node.destroy_timer(tell)
        return node

    def end(node):
        probe.executor.remove_node(node)
        node.destroy_node()

    first = start(50.0)
    other.cover(1.0, lambda: level_at(first, 1.0))
    end(first)
    second = start(50.0 + 2 * HALF_LIFE_S)
    other.cover(2.0, lambda: level_at(second, 2.0))
    assert [level_at(second, x) for x in (1.0, 2.0, 3.0)] == pytest.approx([25, 100, 0])

    end(second)
    (tmp_path / "tb1.field.npz").write_bytes(b"PK")
    third, health = start(9000.0), probe.listen(topics.DIAGNOSTICS)
    other.cover(3.0, lambda: level_at(third, 3.0))
    probe.spin_until(lambda: warns(health, "coverage_map_node", "aside as tb1.field.npz.damaged"))
    assert level_at(third, 1.0) == 0


@pytest.mark.parametrize("ahead_s", [3600, -3600])
def test_stamps_an_hour_off_leave_the_decay_alone_and_bring_a_warning(probe, ahead_s):
    node, health = probe.host(CoverageMapNode, "tb1"), probe.listen(topics.DIAGNOSTICS)
    began = node.now()
    OtherRobot(probe, time.time() + ahead_s).cover(
        2.0, lambda: level_at(node, 2.0) and warns(health, "coverage_map_node", "tb2's odometry")
    )
    ended = node.now()
    later = node.coverage_map.replica.field.levels(ended + HALF_LIFE_S).max()
    assert 50 * 0.5 ** ((ended - began) / HALF_LIFE_S) <= later <= 50


def with_nan(message):
    message.data[3] = math.nan


def cut_short(message):
    message.data.pop()


def with_a_run_too_long(message):
    message.layout.dim[1].size += 1
    message.data.insert(2, 1.0)


def from_another_map(message):
    message.data[1] = float(int(message.data[1]) ^ 1)


def of_a_later_version(message):
    message.data[0] += 1


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (with_nan, "not finite"),
        (cut_short, "do not fit its layout"),
        (with_a_run_too_long, "should hold 1 numbers"),
        (from_another_map, "another map"),
        (of_a_later_version, "not in a format that this release reads"),
    ],
)
def test_a_bad_message_changes_nothing_and_shows_in_diagnostics(probe, spoil, words):
    node, partition = probe.host(CoverageMapNode, "tb1"), probe.host(PartitionNode, "tb1")
    health, rounds = probe.listen(topics.DIAGNOSTICS), probe.publisher(topics.PARTITION)
    other, new_epoch = OtherRobot(probe, time.time()), RoundMessage(1, 1, 1, 7, 0, 0, {})
    message = codec.encode(new_epoch.to_packet(), probe.site.fingerprint)
    spoil(message)
    telling = probe.node.create_timer(0.05, lambda: rounds.publish(message))
    probe.spin_until(lambda: warns(health, "partition_node", words))
    assert warns(health, "partition_node", "/epc/partition")
    probe.node.destroy_timer(telling)
    other.cover(
        2.0,
        lambda: node.diagnostics.dropped > 3 and warns(health, "coverage_map_node", words),
        spoil,
    )
    assert not np.any(node.coverage_map.replica.field.levels(node.now()))
    assert partition.partition.agent._epoch_number == 0

    # Unspoilt, the same messages count.
    message = codec.encode(new_epoch.to_packet(), probe.site.fingerprint)
    probe.node.create_timer(0.05, lambda: rounds.publish(message))
    other.cover(2.0, lambda: level_at(node, 2.0) and partition.partition.agent._epoch_number == 7)
