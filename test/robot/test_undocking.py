import math

import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.follower import command, follower_of, step

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.behaviour.battery import BatteryReading
from epc_coverage.robot.messages import PARKED, UNDOCKING, Beacon, Status

DOCK = Pose(0.19, 1.0, math.pi)


def leave(folder, other, walls=(), base_docks=True):
    """Where the robot is when it first asks for a plan, and after how long."""
    robots = fleet_at(DOCK, (2.5, 1.5))
    robots[0]["dock"] = list(DOCK)
    site = make_site(folder, floor_plan(3, 2, walls=walls), robots=robots)
    follower, pose = follower_of(site, base_docks=base_docks), DOCK
    for tick in range(200):
        now = tick / 4
        follower.on_battery(BatteryReading(1.0, pose.distance_to(DOCK) < 0.03), now)
        beacon = Beacon(1, now, Pose(*other(now), 0), Status(PARKED))
        velocity, status, wants_plan_from = step(follower, now, pose, [beacon])
        if wants_plan_from:
            return wants_plan_from, now
        assert status.state == UNDOCKING
        assert -0.1 <= velocity.linear <= 0
        assert velocity.angular == 0
        pose = pose.driven(velocity, 0.25)
        assert pose.distance_to(beacon.pose) > 2 * 0.177
    raise AssertionError("it never left")


def test_it_backs_off_past_a_neighbour_in_the_row_of_docks(tmp_path):
    pose, seconds = leave(tmp_path, lambda _: (0.19, 1.4))
    assert pose[:2] == pytest.approx((0.45, 1.0), abs=0.02)
    assert seconds < 4


def test_it_waits_for_a_robot_behind_it_but_not_for_good(tmp_path):
    pose, seconds = leave(tmp_path, lambda now: (0.7, 1.0) if now < 5 else (2, 1))
    assert pose.x > 0.43
    assert seconds > 8
    assert leave(tmp_path, lambda _: (0.7, 1.0))[0][:2] == DOCK[:2]


def test_it_does_not_back_into_a_wall_or_off_a_dock_that_is_only_a_pose(tmp_path):
    assert leave(tmp_path, lambda _: (2, 1), walls=[(0.55, 0.9, 0.6, 1.1)])[0] == DOCK
    assert leave(tmp_path, lambda _: (2, 1), base_docks=False) == (DOCK, 0)


@pytest.mark.parametrize("poses_cease", [False, True])
def test_a_hold_does_not_use_up_the_time_for_backing_off(tmp_path, poses_cease):
    site = make_site(tmp_path, floor_plan(3, 2), robots=fleet_at(DOCK, dock=list(DOCK)))
    follower = follower_of(site, base_docks=True)
    follower.on_battery(BatteryReading(1.0, on_dock=True), 0.0)
    assert step(follower, 0.0, DOCK).status.state == UNDOCKING
    command(follower, "pause")
    for now in range(1, 60):
        follower.step(now) if poses_cease else step(follower, now, DOCK)
    command(follower, "resume")
    assert step(follower, 60.0, DOCK).status.state == UNDOCKING
