"""Kobuki's bumper, cliff and wheel events, through a robot's nodes to the rest of the fleet."""

import importlib
import math

import pytest

pytest.importorskip("rclpy")

from support.floors import fleet_at, floor_plan, make_site
from support.ros import Probe, python_process
from support.stand_in_base import Base
from support.stepped_follower import DOCK, SteppedFollower

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.messages import BUMPED, CLIFF, LIFTED, LOST, Beacon
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.topics import Topic
from epc_coverage.ros.nodes.coverage_map import CoverageMapNode
from epc_coverage.ros.nodes.follower import FollowerNode
from epc_coverage.ros.nodes.monitor import MonitorNode

pytestmark = pytest.mark.slow

START = Pose(1.6, 1.0, math.pi)
_KINDS = {"bumper": "BumperEvent", "cliff": "CliffEvent", "wheel_drop": "WheelDropEvent"}


@pytest.fixture
def probe(tmp_path, kobuki_actions, monkeypatch):
    monkeypatch.setattr("epc_coverage.ros.adapters.cmd_vel._SHUTDOWN_PERIOD_S", 0)
    robots = fleet_at(START, (2.5, 0.5, 0))
    robots[0]["dock"] = list(DOCK)
    with Probe(make_site(tmp_path, floor_plan(3, 2), robots=robots)) as probe:
        yield probe


@pytest.fixture
def feel(probe):
    messages = importlib.import_module("kobuki_ros_interfaces.msg")
    kinds = {name: getattr(messages, kind) for name, kind in _KINDS.items()}
    publishers = {n: probe.publisher(Topic(f"/tb1/events/{n}", kinds[n], 10)) for n in kinds}

    def feel(name, **fields):
        probe.spin_until(publishers[name].get_subscription_count)
        publishers[name].publish(kinds[name](**fields))
        for _ in range(20):
            probe.executor.spin_once(timeout_sec=0.005)

    return feel


def drawn(heard, kind):
    return [point for marker in heard[-1].markers if marker.ns == kind for point in marker.points]


def test_bumps_and_cliffs_are_placed_shared_shown_and_forgotten(probe, feel):
    robot, shown = SteppedFollower(probe), probe.listen(topics.HAZARD_MARKERS)
    probe.host(MonitorNode, "")
    feel("bumper", bumper=0, state=1)
    assert robot.run(1, until=lambda: robot.status.cause == BUMPED)
    feel("bumper", bumper=0, state=0)
    robot.run(5)
    feel("cliff", sensor=2, state=1)
    feel("cliff", sensor=2, state=0)
    assert robot.run(1, until=lambda: robot.status.cause == CLIFF)
    probe.spin_until(lambda: shown and drawn(shown, "cliffs"))
    # It faces west, so its left is south.
    assert all(point.x < START.x and point.y < START.y for point in drawn(shown, "bumps"))
    assert all(point.y > START.y for point in drawn(shown, "cliffs"))

    late = probe.host(FollowerNode, "tb2").follower.mission.hazards
    own = robot.follower.follower.mission.hazards
    probe.spin_until(lambda: late.cells.tolist() == own.cells.tolist())
    arguments = "-m", "epc_coverage", "forget", probe.site.scenario.source, "--timeout", "1h"
    with python_process(*arguments) as command:
        probe.spin_until(lambda: command.poll() is not None)
    assert command.returncode == 0
    robot.run(1)
    probe.spin_until(lambda: not (drawn(shown, "bumps") or drawn(shown, "cliffs")))
    assert len(late.cells) == len(own.cells) == 0


def test_a_sensor_that_kobuki_does_not_have_is_dropped(probe, feel):
    robot = SteppedFollower(probe)
    feel("wheel_drop", wheel=2, state=1)
    probe.spin_until(lambda: robot.follower.diagnostics.dropped)
    assert not robot.run(1, until=lambda: robot.status.state == LOST)


def test_only_a_bump_against_the_dock_is_taken_back_from_the_safety_controller(probe, feel):
    robot, resets = SteppedFollower(probe), probe.listen(topics.SAFETY_RESET.of("tb1"))
    robot.order("recall")
    assert robot.run(60, until=lambda: robot.pose.distance_to(DOCK) < 0.04)
    feel("bumper", bumper=1, state=1)
    probe.spin_until(lambda: resets)
    assert robot.run(5, until=lambda: robot.status.state == "parked")
    assert not len(robot.follower.follower.mission.hazards.cells)
    feel("cliff", sensor=0, state=1)
    feel("bumper", bumper=0, state=1)
    robot.pose = START
    robot.run(1)
    feel("cliff", sensor=0, state=0)
    robot.run(1)
    assert len(resets) == 1


def test_a_lifted_robot_is_lost_and_publishes_no_pose(probe, feel):
    probe.host(CoverageMapNode, "tb1")
    poses, beacons = probe.listen(topics.POSE.of("tb1")), probe.listen(topics.BEACONS)
    Base(probe, START)

    def causes(since):
        return [Beacon.from_packet(p, 2).status.cause for p in probe.packets(beacons[since:])]

    probe.spin_until(lambda: poses)
    feel("wheel_drop", wheel=0, state=1)
    probe.spin_until(lambda: causes(-2) == [LIFTED] * 2)
    told, heard = len(poses), len(beacons)
    probe.spin_until(lambda: len(beacons) > heard + 6)
    feel("wheel_drop", wheel=0, state=0)
    probe.spin_until(lambda: len(beacons) > heard + 12)
    assert (set(causes(heard)), len(poses)) == ({LIFTED}, told)
