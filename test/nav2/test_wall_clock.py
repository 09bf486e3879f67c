"""follower_node as on hardware, while its controller server and its pose come and go."""

import signal
import time

import pytest

pytest.importorskip("rclpy")

import rclpy
from support.floors import fleet_at, floor_plan, make_site
from support.nav2.base_node import BaseNode
from support.nav2.fine_world import CYCLE_S, FineWorld
from support.nav2.rig import answer_requests
from support.nav2.server import Server
from support.ros import Probe, node_process

from epc_coverage.geometry.pose import STILL
from epc_coverage.robot.messages import DRIVING, WAITING, Status
from epc_coverage.ros.common import conversions, topics

pytestmark = pytest.mark.slow

NODES = "tb1/coverage_map_node", "tb1/follower_node"
# Long enough for the slowest computer.
LAPS = [(1, 1), (7, 1), (7, 3), (1, 3)] * 10


class Robot:
    def __init__(self, probe, action, is_relayed=False):
        self._probe, self._action, self._world = probe, action, FineWorld(probe.site)
        self.base, self.server = self._world.bases[0], None
        self._base_node, self._command = BaseNode(probe.node, self.base), None
        self.commands = self._base_node.commands
        if is_relayed:
            publisher = probe.publisher(topics.CMD_VEL_NAV.of("tb1"))
            self._command = lambda velocity: publisher.publish(conversions.to_twist(velocity))
        self._statuses = probe.listen(topics.STATUS.of("tb1"))
        self.timer = probe.node.create_timer(CYCLE_S, self._cycle)
        answer_requests(probe, LAPS)

    @property
    def state(self):
        return self._statuses and Status.from_packet(self._probe.packets(self._statuses[-1:])[0])[0]

    def start_server(self):
        self._node = rclpy.create_node("controller_server", context=self._probe.context)
        self.server = Server(self._node, self._action, self.base, self._command)
        self._probe.executor.add_node(self._node)

    def lose_server(self):
        """Without a result, and without a last command."""
        self._probe.executor.remove_node(self._node)
        self.server.destroy()
        self._node.destroy_node()
        self.server = None

    def await_driving(self):
        self._probe.spin_until(
            lambda: self.server.has_goal and self.base.velocity.linear and self.state == DRIVING
        )

    def _cycle(self):
        now = time.time()
        if self.server:
            self.server.cycle(now)
        self._world.cycle(now - CYCLE_S)
        self._base_node.publish(now)


@pytest.fixture
def probe(tmp_path):
    with Probe(make_site(tmp_path, floor_plan(8, 4), robots=fleet_at((1, 1, 0)))) as probe:
        yield probe


def test_it_outlives_its_server_and_cancels_when_it_is_lost_or_ends(probe, actions):
    robot = Robot(probe, actions.FollowPath)
    with node_process(probe.site.scenario.source, *NODES, controller="nav2") as child:
        probe.spin_until(lambda: robot.state == WAITING)
        robot.start_server()
        robot.await_driving()

        robot.lose_server()
        probe.spin_until(lambda: robot.state == WAITING and robot.base.velocity == STILL)
        robot.start_server()
        robot.await_driving()

        # Back before the follower has missed it.
        robot.lose_server()
        robot.start_server()
        robot.await_driving()

        robot.timer.cancel()
        probe.spin_until(lambda: robot.server.is_asked_to_stop)
        robot.timer.reset()
        probe.spin_until(lambda: not robot.server.is_asked_to_stop)
        robot.await_driving()

        child.terminate()
        probe.spin_until(lambda: child.poll() is not None)
        probe.spin_until(lambda: not robot.server.has_goal)
        assert child.returncode == 0
        assert ("canceled", 0) in robot.server.endings[-2:]
    robot.lose_server()


def test_a_relayed_controller_keeps_to_the_limits_and_stops_with_a_hung_follower(probe, actions):
    robot, limits = Robot(probe, actions.FollowPath, is_relayed=True), probe.site.scenario.robots[0]
    heartbeats = probe.listen(topics.HEARTBEAT.of("tb1"))
    settings = {"controller": "nav2", "relay_nav2": True, "odom_paths": True}
    with node_process(probe.site.scenario.source, *NODES, **settings) as child:
        robot.start_server()
        robot.server.model.pursuit["desired_linear_vel"] = 2 * limits.speed
        robot.await_driving()
        probe.spin_until(lambda: robot.base.pose.x > 2)
        assert max(command.linear for command in robot.commands) == pytest.approx(limits.speed)
        assert robot.server.paths[-1].header.frame_id == "odom"
        assert robot.base.pose.y == pytest.approx(1, abs=0.05)
        assert {heartbeat.data for heartbeat in heartbeats} == {False}

        child.send_signal(signal.SIGSTOP)
        try:
            probe.spin_until(lambda: robot.base.velocity == STILL)
            assert robot.server.has_goal
            heard, until = len(heartbeats), time.monotonic() + 0.5
            probe.spin_until(lambda: time.monotonic() > until)
            assert (len(heartbeats), robot.base.velocity) == (heard, STILL)
        finally:
            child.send_signal(signal.SIGCONT)
        robot.await_driving()
    robot.lose_server()
