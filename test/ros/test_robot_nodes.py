"""A robot's nodes on the wall clock, as on hardware, with the test as base and AMCL."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time
from ros_support import Probe, node_process
from support import fleet_at, floor_plan, make_site

from epc_coverage.errors import InputError
from epc_coverage.robot.messages import WAITING, Scan, Status
from epc_coverage.ros import conversions, topics
from epc_coverage.ros.monitor_node import MonitorNode
from epc_coverage.ros.planner_node import PlannerNode
from epc_coverage.ros.processes import ROBOT_NODES
from epc_coverage.world.pose import STILL, Pose


class Base:
    def __init__(self, probe, start):
        self._probe, self._start, self.pose = probe, start, Pose(0, 0, 0)
        self.commands = probe.listen(topics.CMD_VEL.of("tb1"))
        self._odometry = probe.publisher(topics.ODOM.of("tb1"))
        self._fix = probe.publisher(topics.AMCL_POSE.of("tb1"))
        self.timer = probe.node.create_timer(0.05, self._tick)
        fix = PoseWithCovarianceStamped(header=self._header())
        conversions.fill_pose(fix.pose.pose, start)
        self._fix.publish(fix)

    @property
    def velocity(self):
        return conversions.from_twist(self.commands[-1]) if self.commands else STILL

    def _header(self):
        return conversions.to_header(self._probe.node.get_clock().now().nanoseconds / 1e9)

    def _tick(self):
        self.pose = self.pose.driven(self.velocity, 0.05)
        odometry = Odometry(header=self._header())
        conversions.fill_pose(odometry.pose.pose, self.pose)
        self._odometry.publish(odometry)


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path, floor_plan(4, 3), robots=fleet_at((2, 1.5, 1.0)))


def test_a_robot_drives_and_stops_when_its_pose_goes_stale_or_its_nodes_end(site):
    nodes = [f"tb1/{node}" for node in ROBOT_NODES]
    with Probe(site) as probe, node_process(site.scenario.source, *nodes) as child:
        base = Base(probe, site.scenario.robots[0].start_pose)
        probe.spin_until(
            lambda: base.pose.distance_to(Pose(0, 0, 0)) > 0.4 and base.velocity.linear
        )
        base.timer.cancel()
        probe.spin_until(lambda: base.velocity == STILL)
        base.timer.reset()
        probe.spin_until(lambda: base.velocity.linear)
        child.terminate()
        probe.spin_until(lambda: child.poll() is not None)
        assert child.returncode == 0
        probe.spin_until(lambda: base.velocity == STILL, seconds=5)
        assert site.floor[
            site.grid.cell_at(*site.scenario.robots[0].start_pose.compose(base.pose)[:2])
        ]


def test_a_robot_stands_while_its_lidar_is_silent(site):
    nodes = [f"tb1/{node}" for node in ROBOT_NODES]
    with Probe(site) as probe, node_process(site.scenario.source, *nodes):
        base = Base(probe, site.scenario.robots[0].start_pose)
        statuses = probe.listen(topics.STATUS.of("tb1"))
        scans = probe.publisher(topics.SCAN.of("tb1"))
        nothing = conversions.to_laser_scan(Scan(-1.0, 0.5, np.full(5, np.inf)), 0.0)
        lidar = probe.node.create_timer(0.1, lambda: scans.publish(nothing))
        probe.spin_until(lambda: base.velocity.linear)
        lidar.cancel()
        probe.spin_until(lambda: base.velocity == STILL, seconds=10)
        seen = len(base.commands)
        probe.spin_until(lambda: len(base.commands) > seen + 8)
        assert {conversions.from_twist(twist) for twist in base.commands[-4:]} == {STILL}
        assert Status.from_packet(probe.packets(statuses)[-1]).state == WAITING
        lidar.reset()
        probe.spin_until(lambda: base.velocity.linear)


def test_setting_the_system_clock_moves_stamps_but_not_timeouts(site, monkeypatch):
    with Probe(site) as probe:
        node = probe.host(PlannerNode, "tb1")
        before = node.now()
        monkeypatch.setattr(node.get_clock(), "now", lambda: Time(seconds=1000))
        assert node.stamp() == 1000
        assert 0 <= node.now() - before < 5


def test_a_whole_number_does_for_a_float_and_other_types_are_bad_input(site):
    with Probe(site) as probe:
        assert probe.host(MonitorNode, "", pace=5).setting("pace", 1.0, "") == 5.0
        with pytest.raises(InputError, match="lockstep: 1 is not of type bool"):
            probe.host(PlannerNode, "tb1", lockstep=1)


def test_a_node_in_a_namespace_that_is_no_robot_says_so(site):
    with Probe(site) as probe, pytest.raises(InputError, match=r"'tb11'.*Did you mean 'tb1'"):
        probe.host(PlannerNode, "tb11")
