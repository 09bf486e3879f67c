import math

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import TwistStamped
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool
from support.floors import fleet_at, floor_plan, make_site
from support.ros import Probe, node_process

from epc_coverage.geometry.pose import STILL, Velocity
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.conversions import from_twist, to_time, to_twist
from epc_coverage.ros.nodes.watchdog import WatchdogNode

GO = Velocity(0.3, -0.5)


class Bench:
    def __init__(self, probe):
        self._probe, self._clock = probe, probe.publisher(topics.CLOCK)
        self._stamped = probe.site.scenario.robots[0].velocity_type == "TwistStamped"
        topic = topics.CMD_VEL_STAMPED if self._stamped else topics.CMD_VEL
        self._commands = probe.publisher(topic.of("tb1"))
        self.heard = probe.listen(topics.CMD_VEL_GZ.of("tb1"))
        probe.spin_until(lambda: probe.node.count_publishers("/tb1/cmd_vel_gz"))

    def repeat(self, act, until):
        timer = self._probe.node.create_timer(0.02, act)
        self._probe.spin_until(until)
        self._probe.node.destroy_timer(timer)

    def set_clock(self, node, seconds):
        tick = Clock(clock=to_time(seconds))
        self.repeat(lambda: self._clock.publish(tick), lambda: math.isclose(node.now(), seconds))
        for _ in range(5):
            self._probe.executor.spin_once(timeout_sec=0.01)

    def send(self, velocity):
        twist = to_twist(velocity)
        self._commands.publish(TwistStamped(twist=twist) if self._stamped else twist)

    def drive(self):
        self.repeat(lambda: self.send(GO), lambda: self.last == GO)

    @property
    def last(self):
        return from_twist(self.heard[-1]) if self.heard else None


def site_with(folder, **keys):
    return make_site(folder, floor_plan(2, 2), robots=fleet_at((1, 1, 0), **keys))


@pytest.mark.parametrize("velocity_type", ["Twist", "TwistStamped"])
def test_it_forwards_commands_and_stops_the_robot_after_kobukis_timeout(tmp_path, velocity_type):
    with Probe(site_with(tmp_path, velocity_type=velocity_type)) as probe:
        node, bench = probe.host(WatchdogNode, "tb1", use_sim_time=True), Bench(probe)
        bench.set_clock(node, 10.0)
        bench.drive()
        bench.set_clock(node, 10.2)
        assert bench.last == GO
        # A command that is dropped keeps nothing alive.
        bench.repeat(lambda: bench.send(Velocity(math.nan, 0.0)), lambda: node.diagnostics.dropped)
        bench.set_clock(node, 10.35)
        probe.spin_until(lambda: bench.last == STILL)
        bench.drive()


def test_it_passes_commands_only_while_the_heartbeat_comes(tmp_path):
    with Probe(site_with(tmp_path)) as probe:
        node = probe.host(WatchdogNode, "tb1", use_sim_time=True, require_heartbeat=True)
        bench, heartbeat = Bench(probe), probe.publisher(topics.HEARTBEAT.of("tb1"))
        bench.set_clock(node, 10.0)
        beating = probe.node.create_timer(0.02, lambda: heartbeat.publish(Bool(data=False)))
        bench.drive()
        beating.cancel()
        bench.set_clock(node, 10.0)
        probe.node.create_timer(0.02, lambda: bench.send(GO))
        for seconds in (10.1, 10.2, 10.3, 10.4, 10.5):
            bench.set_clock(node, seconds)
        probe.spin_until(lambda: bench.last == STILL)
        beating.reset()
        probe.spin_until(lambda: bench.last == GO)


@pytest.mark.slow
def test_it_stops_the_robot_when_it_exits(tmp_path):
    site = site_with(tmp_path)
    # With no clock, no timeout can pass.
    process = node_process(site.scenario.source, "tb1/watchdog_node", use_sim_time=True)
    with Probe(site) as probe:
        with process:
            bench = Bench(probe)
            bench.drive()
        probe.spin_until(lambda: bench.last == STILL)
