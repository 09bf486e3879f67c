"""coverage_map_node over DDS, with the test as base, AMCL and operator."""

import time

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from support.floors import fleet_at, floor_plan, write_scenario
from support.ros import Probe

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation import supervisor
from epc_coverage.robot.messages import Beacon
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.nodes.coverage_map import CoverageMapNode
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site

START, ZERO = Pose(2.0, 1.5, 1.0), Pose(0.0, 0.0, 0.0)


def stamped(pose, frame="map"):
    message = PoseWithCovarianceStamped(header=conversions.to_header(time.time(), frame))
    conversions.fill_pose(message.pose.pose, pose)
    return message


class Hardware:
    """As AMCL does, it publishes once after a seed, and then whenever odometry has moved."""

    def __init__(self, probe):
        self.probe, self.odometry, self.seeds = probe, ZERO, []
        self._belief = self._reported = None
        self._base = probe.publisher(topics.ODOM.of("tb1"))
        self._fixes = probe.publisher(topics.AMCL_POSE.of("tb1"))
        self._beacons, topic = probe.listen(topics.BEACONS), topics.INITIAL_POSE.of("tb1")
        probe.node.create_subscription(topic.type, topic.name, self._on_seed, 1)
        probe.node.create_timer(0.05, self._tick)

    def poses(self):
        return [Beacon.from_packet(packet, 1).pose for packet in self.probe.packets(self._beacons)]

    def wait_for_pose(self, pose):
        self._beacons.clear()
        self.probe.spin_until(lambda: pytest.approx(pose) in self.poses())

    def wait_for_seed(self):
        self.seeds.clear()
        self.probe.spin_until(lambda: self.seeds)
        return self.seeds[0]

    def drive(self, metres):
        for _ in range(round(metres / 0.2)):
            self.odometry = self.odometry.compose(Pose(0.2, 0, 0))
            self.wait_for_pose(self._belief.compose(self.odometry))

    def restart_amcl(self):
        self.probe.node.destroy_publisher(self._fixes)
        self._fixes, self._belief = self.probe.publisher(topics.AMCL_POSE.of("tb1")), None

    def restart_base(self):
        self.probe.node.destroy_publisher(self._base)
        self._base, self.odometry = self.probe.publisher(topics.ODOM.of("tb1")), ZERO

    def _on_seed(self, message):
        if message.header.frame_id == "map":
            self.seeds.append(conversions.from_pose(message.pose.pose))
            self._belief, self._reported = self.seeds[-1].compose(self.odometry.inverse()), None

    def _tick(self):
        message = Odometry(header=conversions.to_header(time.time(), "odom"))
        conversions.fill_pose(message.pose.pose, self.odometry)
        self._base.publish(message)
        if self._belief and self._reported != self.odometry:
            self._reported, fix = self.odometry, stamped(self._belief.compose(self.odometry))
            fix.header.stamp = message.header.stamp
            self._fixes.publish(fix)


@pytest.fixture(autouse=True)
def _less_patience(monkeypatch):
    monkeypatch.setattr(supervisor, "PATIENCE_S", 0.3)


def probe_with(folder, start):
    scenario = write_scenario(folder, floor_plan(4, 3), robots=fleet_at(start))
    return Probe(build_site(read_scenario(scenario)))


def test_a_pose_lasts_through_restarts_of_amcl_the_base_and_the_node(tmp_path):
    state = tmp_path / "state"
    with probe_with(tmp_path, START) as probe:
        robot, node = Hardware(probe), probe.host(CoverageMapNode, "tb1", state_dir=str(state))
        robot.wait_for_pose(START)
        robot.drive(0.6)
        there = pytest.approx(START.compose(Pose(0.6, 0, 0)))
        robot.restart_amcl()
        assert robot.wait_for_seed() == there
        robot.restart_base()
        assert robot.wait_for_seed() == there
        robot.drive(0.2)
        file = state / "tb1.last_pose.json"
        probe.spin_until(lambda: file.exists() and '"odometry": [0.2,' in file.read_text())
        probe.executor.remove_node(node)
        node.destroy_node()
        robot.restart_amcl()
        robot.odometry = Pose(0.3, 0.0, 0.0)
        probe.host(CoverageMapNode, "tb1", state_dir=str(state))
        assert robot.wait_for_seed() == pytest.approx(START.compose(Pose(0.9, 0, 0)))


def test_a_start_without_yaw_waits_for_the_operator(tmp_path, capfd):
    with probe_with(tmp_path, START[:2]) as probe:
        robot, operator = Hardware(probe), probe.publisher(topics.INITIAL_POSE.of("tb1"))
        probe.host(CoverageMapNode, "tb1")
        operator.publish(stamped(START, frame="odom"))
        probe.spin_until(lambda: "no start of x, y and yaw" in capfd.readouterr().err)
        assert robot.seeds == robot.poses() == []
        operator.publish(stamped(Pose(1.0, 1.0, -1.0)))
        robot.wait_for_pose(Pose(1.0, 1.0, -1.0))


def test_a_simulators_starts_are_taken_if_asked_for(tmp_path):
    site = build_site(read_scenario(write_scenario(tmp_path, floor_plan(4, 3))))
    with Probe(site) as probe:
        robot = Hardware(probe)
        probe.host(CoverageMapNode, "tb1", place_starts=True, seed=7)
        assert robot.wait_for_seed() == pytest.approx(site.with_starts(7).scenario.robots[0].start)
