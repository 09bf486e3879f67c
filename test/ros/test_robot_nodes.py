"""A robot's nodes on the wall clock, as on hardware, with the test as base and AMCL."""

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from ros_support import Probe, node_process
from support import fleet_at, floor_plan, make_site

from epc_coverage.errors import InputError
from epc_coverage.ros import conversions, topics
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
        probe.spin_until(lambda: child.poll() == 0 and base.velocity == STILL)
        assert site.floor[
            site.grid.cell_at(*site.scenario.robots[0].start_pose.compose(base.pose)[:2])
        ]


def test_a_node_in_a_namespace_that_is_no_robot_says_so(site):
    with Probe(site) as probe, pytest.raises(InputError, match=r"'tb11'.*Did you mean 'tb1'"):
        probe.host(PlannerNode, "tb11")
