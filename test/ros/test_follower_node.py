"""follower_node's battery and orders, and what is left of them after a restart."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from support.floors import fleet_at, floor_plan, make_site
from support.ros import Probe
from support.stepped_follower import DOCK, SteppedFollower

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import STILL
from epc_coverage.robot.messages import Scan, StampedPose
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.battery_state import from_battery_state
from epc_coverage.ros.nodes.follower import FollowerNode
from epc_coverage.scenario.robot_spec import Battery


@pytest.fixture
def probe(tmp_path, monkeypatch):
    monkeypatch.setattr("epc_coverage.ros.adapters.cmd_vel._SHUTDOWN_PERIOD_S", 0)
    robots = fleet_at((1.6, 1, math.pi), dock=list(DOCK))
    with Probe(make_site(tmp_path, floor_plan(3, 2), robots=robots)) as probe:
        yield probe


def reaches(robot, state):
    return robot.run(60, until=lambda: robot.status.state == state)


@pytest.mark.parametrize(
    ("percentage", "status", "reading"),
    [
        (80, BatteryState.POWER_SUPPLY_STATUS_DISCHARGING, (0.8, False)),
        (0.8, BatteryState.POWER_SUPPLY_STATUS_CHARGING, (0.008, True)),
        (math.nan, BatteryState.POWER_SUPPLY_STATUS_CHARGING, (None, True)),
        (93, BatteryState.POWER_SUPPLY_STATUS_FULL, (1, True)),
    ],
)
def test_kobukis_readings(percentage, status, reading):
    message = BatteryState(percentage=float(percentage), power_supply_status=status)
    assert from_battery_state(message, Battery()) == pytest.approx(reading)


def test_a_recall_outlasts_charging_and_a_new_launch(probe, tmp_path):
    kept = {"state_dir": str(tmp_path / "state"), "start_paused": True}
    robot = SteppedFollower(probe, launch_id="first", **kept)
    assert robot.status.state == "paused"
    assert robot.order("recall") == "recalled to its dock"
    assert (robot.status.state, robot.status.on_duty) == ("homing", False)
    assert reaches(robot, "parked")
    robot.charge = 1.0
    assert not robot.run(40, until=lambda: robot.status.state != "parked")
    robot.start(launch_id="first", **kept)
    assert robot.status.state == "parked"
    robot.start(launch_id="second", **kept)
    assert (robot.status.state, robot.status.on_duty) == ("paused", False)
    assert robot.pose.distance_to(DOCK) < 0.03
    robot.order("resume")
    assert (robot.status.state, robot.status.on_duty) == ("waiting", True)


def test_a_respawned_follower_is_as_it_was_and_one_that_cannot_tell_is_paused(probe, tmp_path):
    kept = {"state_dir": str(tmp_path), "launch_id": "first"}
    robot = SteppedFollower(probe, start_paused=True, **kept)
    robot.order("resume")
    robot.start(start_paused=True, **kept)
    assert robot.status.state == "waiting"
    robot.order("pause")
    robot.start(**kept)
    assert robot.status.state == "paused"
    robot.order("resume")
    (tmp_path / "tb1.orders.json").write_text('{"version": 1, "ma')
    robot.start(**kept)
    assert robot.status.state == "paused"


def test_a_break_outlasts_a_restart_and_a_resume_and_ends_by_itself(probe, tmp_path):
    robot = SteppedFollower(probe, state_dir=str(tmp_path))
    robot.charge = 0.05
    assert reaches(robot, "charging")
    robot.charge = 0.6
    robot.start(state_dir=str(tmp_path))
    assert robot.order("resume") == "resumed; it charges first"
    robot.run(5)
    assert (robot.status.state, robot.status.charge) == ("charging", pytest.approx(0.6))
    robot.charge = 1.0
    assert reaches(robot, "waiting")


def test_a_lost_robot_says_so_and_keeps_its_duty_and_charge(probe):
    robot = SteppedFollower(probe)
    robot.order("recall")
    robot.run(3)
    robot.run(2, localised=False)
    probe.spin_until(lambda: robot.status.state == "lost" and robot.velocity == STILL)
    assert (robot.status.on_duty, robot.status.charge) == (False, pytest.approx(0.9))
    assert reaches(robot, "parked")


def test_a_robot_whose_lidar_has_died_still_stands_after_a_restart(probe, tmp_path):
    kept = {"state_dir": str(tmp_path), "launch_id": "first"}
    robot, scans = SteppedFollower(probe, **kept), probe.publisher(topics.SCAN.of("tb1"))
    nothing = conversions.to_laser_scan(Scan(-1.0, 0.5, np.full(5, np.inf)), 0.0)
    lidar = probe.node.create_timer(0.02, lambda: scans.publish(nothing))
    probe.spin_until((tmp_path / "tb1.lidar.json").exists)
    robot.order("recall")
    lidar.cancel()
    robot.start(**kept)
    robot.run(3)
    assert (robot.status.state, robot.velocity) == ("lost", STILL)
    lidar.reset()
    assert reaches(robot, "homing")


def test_a_robot_on_its_adapter_stands_and_is_not_docked(probe):
    robot = SteppedFollower(probe)
    robot.plugged_in = True
    robot.run(1)
    robot.order("recall")
    assert not robot.run(5, until=lambda: robot.status.state != "paused")
    robot.plugged_in = False
    assert reaches(robot, "homing")


def test_an_unknown_docking_is_bad_input(probe):
    with pytest.raises(InputError, match=r"docking: 'ir' is unknown.*builtin.*kobuki"):
        probe.host(FollowerNode, "tb1", docking="ir")


@pytest.mark.parametrize("topic", [topics.SCAN, topics.POSE], ids=lambda topic: topic.name)
def test_a_reading_that_comes_before_the_simulated_clock_does_not_strand_the_robot(probe, topic):
    node = probe.host(FollowerNode, "tb1", use_sim_time=True)
    clock, ranges = probe.publisher(topics.CLOCK), np.full(8, np.inf)
    if topic is topics.SCAN:
        node.on_scan(Scan(0.0, 0.1, ranges, 999.9))
    else:
        node.on_pose(StampedPose(999.9, DOCK))
    probe.node.create_timer(0.05, lambda: clock.publish(Clock(clock=conversions.to_time(1000.0))))
    probe.spin_until(node.now)
    node.on_scan(Scan(0.0, 0.1, ranges, 1000.0))
    node.on_pose(StampedPose(1000.0, DOCK))
    assert node.decide().status.state == "waiting"
