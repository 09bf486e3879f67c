"""A robot stands whenever it cannot be sure that driving is safe."""

import math

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.follower import command, follower_of, sense, step, step_of

from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.control.actions import (
    Action,
    CancelGoals,
    GoalsCancelled,
    SendGoal,
    ServerSeen,
)
from epc_coverage.robot.control.motion import STOP, Dock, Drive, Follow
from epc_coverage.robot.control.safety_gate import Hold, SafetyGate
from epc_coverage.robot.navigation.tracked_path import TrackedPath
from epc_coverage.scenario.model import LidarMount, RobotSpec
from epc_coverage.sim import lidar

START, LINE = Pose(1, 1.5, 0), np.array([[1, 1.5], [4, 1.5]])


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path, floor_plan(5, 3), robots=fleet_at(START, dock=[1.9, 0.19, -1.57]))


def on_a_line(site, **options):
    follower = follower_of(site, **options)
    follower.on_battery(BatteryReading(1.0, on_dock=False), 0.0)
    follower.mission.follow(LINE)
    return follower


def scan_of(site, *bodies):
    return lidar.scan(site, START, LidarMount(), bodies)


def open_gate():
    gate = SafetyGate(RobotSpec("tb1"), expects_scans=False)
    gate.on_pose(0.0, 0.0)
    return gate


@pytest.mark.parametrize("hold", Hold)
def test_every_hold_stops_every_motion(hold):
    gate = open_gate()
    for motion in (Drive(Velocity(0.1, 1.0)), Follow(TrackedPath(LINE), 0.35), Dock(), Dock(True)):
        gate.set(hold, False)
        assert gate.admit(motion, 0.0) is motion
        gate.set(hold, True)
        assert gate.admit(motion, 0.0) is STOP


def test_no_velocity_beyond_the_robots_limits_passes():
    assert open_gate().admit(Drive(Velocity(2.0, -9.0)), 0.0) == Drive(Velocity(0.35, -1.5))
    assert open_gate().admit(Drive(Velocity(math.nan, 0.0)), 0.0) is STOP


def test_a_robot_stands_when_its_poses_cease_and_drives_on_when_they_return(site):
    follower = on_a_line(site)
    assert step(follower, 0.0, START).velocity.linear
    assert follower.step(0.45) is None
    velocity, status, _ = step_of(follower.step(0.55))
    assert (velocity, status.state, status.ahead) == (STILL, "lost", None)
    assert step(follower, 5.0, START).velocity.linear


def test_a_hold_cancels_the_goal_that_nav2_is_driving(site):
    follower = on_a_line(site, uses_nav2=True)
    follower.on_action_event(ServerSeen(Action.FOLLOW_PATH, True), 0.0)
    follower.on_action_event(GoalsCancelled(Action.FOLLOW_PATH, False), 0.0)
    sense(follower, 0.0, START)
    assert [type(sent) for sent in follower.step(0.0).actuations] == [SendGoal]
    command(follower, "pause")
    assert follower.step(0.01).actuations == [CancelGoals(Action.FOLLOW_PATH)]


def test_a_robot_on_its_adapter_stands(site):
    follower = on_a_line(site)
    assert step(follower, 0.0, START).velocity.linear
    follower.on_battery(BatteryReading(0.9, on_dock=True), 0.1)
    velocity, status, _ = step_of(follower.step(0.1))
    assert (velocity, status.state) == (STILL, "paused")


def test_a_robot_waits_five_seconds_for_word_of_its_battery(site):
    follower = follower_of(site)
    follower.mission.follow(LINE)
    times = np.arange(100, 110, 0.25)
    assert next(now for now in times if step(follower, now, START).velocity.linear) == 105.25
