"""A robot stands whenever it cannot be sure that driving is safe."""

import math

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.follower import command, follower_of, sense, step, step_of

from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.planning.routes import Body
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
from epc_coverage.robot.messages import StampedPose
from epc_coverage.robot.navigation.tracked_path import TrackedPath
from epc_coverage.scenario.robot_spec import RobotSpec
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
    return lidar.scan(site, START, site.scenario.robots[0], bodies)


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


@pytest.mark.parametrize("ideal_base", [True, False])
def test_a_lidar_that_falls_silent_never_releases_the_brake(site, ideal_base):
    follower, crate = on_a_line(site, ideal_base=ideal_base), Body(1.497, 1.5, 0.2)
    assert step(follower, 0.0, START, scan=scan_of(site, crate)).status.state == "blocked"
    steps = {now: step(follower, now, START) for now in np.arange(0.05, 3, 0.05).round(2)}
    assert {velocity.linear for velocity, _, _ in steps.values()} == {0}
    assert (steps[0.5].status.state, steps[0.55].status.state) == ("blocked", "lost")
    assert step(follower, 3.0, START, scan=scan_of(site)).velocity.linear


def test_a_lidar_that_is_required_and_never_heard_holds_the_robot(site):
    follower = on_a_line(site, requires_scans=True)
    velocity, status, _ = step(follower, 0.0, START)
    assert (velocity, status.state) == (STILL, "lost")
    assert step(follower, 0.2, START, scan=scan_of(site)).velocity.linear


@pytest.mark.parametrize("clock_offset", [0.0, 3600.0, -50.0])
def test_poses_that_waited_in_a_queue_do_not_count_as_fresh(site, clock_offset):
    follower = on_a_line(site)

    def drives(taken, now):
        follower.on_pose(StampedPose(taken + clock_offset, START), now)
        return bool(step_of(follower.step(now)).velocity.linear)

    assert drives(100.0, 100.0)
    queued = {taken: drives(taken, 102.6) for taken in np.arange(100.2, 102.7, 0.2).round(1)}
    assert not any(moves for taken, moves in queued.items() if taken < 102)
    assert queued[102.6]


@pytest.mark.parametrize("stamp_at", [lambda now: 0.0, lambda now: now / 2, lambda now: -now])
def test_a_driver_whose_stamps_say_little_is_judged_by_arrival(stamp_at):
    gate = open_gate()
    for now in np.arange(0.2, 30, 0.2):
        gate.on_pose(stamp_at(now), now)
        assert not gate.holds(now)


def test_a_sensor_whose_clock_stood_still_in_a_silence_counts_again_at_once():
    gate = open_gate()
    for reading in range(1, 4):
        gate.on_pose(0.1 * reading, 85 + 0.1 * reading)
        assert bool(gate.holds(85 + 0.1 * reading)) == (reading == 1)


def test_the_base_gets_no_command_before_the_first_pose(site):
    velocity, status, _ = step_of(follower_of(site).step(0.0))
    assert (velocity, status.state) == (None, "waiting")
