"""A robot's nodes on the wall clock, as on hardware, with the test as base and AMCL."""

import sys
import threading

import numpy as np
import pytest

pytest.importorskip("rclpy")

from rclpy.time import Time
from std_srvs.srv import Trigger
from support.floors import fleet_at, floor_plan, make_site
from support.ros import Probe, node_process
from support.stand_in_base import Base

from epc_coverage.deploy.lockstep import ROBOT_NODES
from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import STILL, Pose
from epc_coverage.robot.coverage.planner_adapter import PlannerAdapter
from epc_coverage.robot.messages import LOST, PAUSED, Scan, Status
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.nodes.coverage_map import CoverageMapNode
from epc_coverage.ros.nodes.follower import FollowerNode
from epc_coverage.ros.nodes.monitor import MonitorNode
from epc_coverage.ros.nodes.partition import PartitionNode
from epc_coverage.ros.nodes.planner import PlannerNode


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path, floor_plan(4, 3), robots=fleet_at((2, 1.5, 1.0)))


@pytest.mark.slow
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


@pytest.mark.slow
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
        assert Status.from_packet(probe.packets(statuses)[-1]).state == LOST
        lidar.reset()
        probe.spin_until(lambda: base.velocity.linear)


def host_on_a_line(probe, **parameters):
    """The nodes that drive, with the test as their planner."""
    plans, start = probe.publisher(topics.PLAN.of("tb1")), probe.site.scenario.robots[0].start_pose
    line = [np.array([start[:2], start.compose(Pose(1.3, 0, 0))[:2]])]

    def answer(request):
        if line:
            plans.publish(conversions.to_path(line.pop(), conversions.stamp_of(request.header)))

    requests = topics.PLAN_REQUEST.of("tb1")
    probe.node.create_subscription(requests.type, requests.name, answer, requests.qos(False))
    probe.host(CoverageMapNode, "tb1")
    probe.host(FollowerNode, "tb1", **parameters)


@pytest.mark.parametrize(
    ("velocity_type", "parameters", "topic"),
    [
        ("Twist", {}, topics.CMD_VEL),
        ("TwistStamped", {}, topics.CMD_VEL_STAMPED),
        ("TwistStamped", {"stamped_cmd_vel": False}, topics.CMD_VEL),
    ],
)
def test_a_base_of_either_velocity_type_moves(tmp_path, velocity_type, parameters, topic):
    robots = fleet_at((1, 1.5, 0), velocity_type=velocity_type)
    with Probe(make_site(tmp_path, floor_plan(4, 3), robots=robots)) as probe:
        host_on_a_line(probe, **parameters)
        base = Base(probe, Pose(1, 1.5, 0), topic)
        probe.spin_until(lambda: base.pose.x > 0.05)


def test_a_paused_robot_stands_and_says_so_until_it_is_resumed(site):
    with Probe(site) as probe:
        host_on_a_line(probe, start_paused=True)
        statuses = probe.listen(topics.STATUS.of("tb1"))
        pause, resume = (
            probe.node.create_client(Trigger, f"/tb1/{s}") for s in ("pause", "resume")
        )

        def obeys(service):
            probe.spin_until(service.service_is_ready)
            reply = service.call_async(Trigger.Request())
            probe.spin_until(reply.done)
            return reply.result().success

        def assert_it_stands():
            seen = len(base.commands), len(statuses)
            probe.spin_until(lambda: len(base.commands) > seen[0] + 4 and statuses[seen[1] + 4 :])
            assert {conversions.from_twist(twist) for twist in base.commands[-3:]} == {STILL}
            assert {Status.from_packet(p) for p in probe.packets(statuses[-3:])} == {Status(PAUSED)}

        # Even before it knows where it is.
        probe.spin_until(lambda: statuses)
        assert Status.from_packet(probe.packets(statuses)[0]).state == PAUSED
        base = Base(probe, site.scenario.robots[0].start_pose)
        assert_it_stands()
        assert base.pose == (0, 0, 0)
        assert obeys(resume)
        probe.spin_until(lambda: base.pose.x > 0.05)
        assert obeys(pause)
        assert obeys(pause)
        assert_it_stands()
        paused_at = base.pose.x
        assert obeys(resume)
        probe.spin_until(lambda: base.pose.x > paused_at + 0.05)


def test_commands_keep_coming_through_a_long_replan_and_a_flood_of_poses(site, monkeypatch):
    planning, may_finish = threading.Event(), threading.Event()

    def slow_plan(*_):
        planning.set()
        may_finish.wait(120)
        planning.clear()
        return np.empty((0, 2))

    monkeypatch.setattr("epc_coverage.ros.nodes.planner.warm_up", lambda *_: None)
    monkeypatch.setattr(PlannerAdapter, "plan", slow_plan)
    with Probe(site) as probe:
        for node in (PartitionNode, CoverageMapNode, PlannerNode, FollowerNode):
            probe.host(node, "tb1")
        base = Base(probe, site.scenario.robots[0].start_pose, period=0.002)
        probe.spin_until(planning.is_set)
        poses, commands = len(base.commands_by_pose), len(base.commands)
        probe.spin_until(lambda: len(base.commands) > commands + 10)
        assert planning.is_set()
        may_finish.set()
    # Counted in poses, which a busy computer sends less often: 300 are Kobuki's 0.6 s.
    assert np.bincount(base.commands_by_pose[poses:]).max() < 300


def test_an_unknown_controller_and_a_missing_nav2_are_bad_input(site, monkeypatch):
    monkeypatch.delitem(sys.modules, "epc_coverage.ros.adapters.nav2", raising=False)
    monkeypatch.setitem(sys.modules, "nav2_msgs.action", None)
    with Probe(site) as probe:
        with pytest.raises(InputError, match=r"controller: 'dwb' is not.*builtin.*nav2"):
            probe.host(FollowerNode, "tb1", controller="dwb")
        with pytest.raises(InputError, match=r"controller: nav2 needs.*nav2_msgs.*Install"):
            probe.host(FollowerNode, "tb1", controller="nav2")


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
