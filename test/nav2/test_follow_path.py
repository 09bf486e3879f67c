"""The FollowPath goal manager, with a controller whose answers are late, lost or wrong."""

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.follower import command
from support.nav2.modelled_fleet import DIRECT, RELAYED, ModelledFleet
from support.nav2.paths import MISLEADING, assert_followed

from epc_coverage.geometry.pose import STILL
from epc_coverage.robot.control.actions import Action, GoalEnded, GoalResult
from epc_coverage.robot.messages import PARKED

LINE = [(1, 1), (3.5, 1)]


@pytest.fixture(params=[RELAYED, DIRECT], ids=["relayed", "direct"])
def fleet(tmp_path, request):
    site = make_site(tmp_path, floor_plan(4, 4), robots=fleet_at((1, 1, 0)))
    return ModelledFleet(site, options=request.param)


def play(fleet, seconds):
    for _ in range(round(seconds * 4)):
        fleet.step()


def test_a_goal_left_by_an_earlier_follower_is_cancelled(fleet):
    robot = fleet.robots[0]
    robot.model.set_path(0.0, np.linspace(*LINE).tolist(), 0.0)
    play(fleet, 2)
    assert robot.base.pose.x < 1.05


def test_a_goal_that_overtakes_its_cancellation_is_cancelled_again(fleet):
    robot = fleet.robots[0]
    robot.mission.follow(np.array(LINE, float))
    robot.decide(0.0, fleet.beacons())
    command(robot.follower, "pause")
    robot.carry_out(robot.follower.step(0.0).actuations)
    assert len(robot.requests) == 2
    robot.requests.reverse()
    play(fleet, 2)
    assert robot.base.pose.x < 1.05


@pytest.mark.parametrize("seed", range(5))
def test_lost_requests_are_repeated(fleet, monkeypatch, seed):
    robot, random, path = fleet.robots[0], np.random.default_rng(seed), MISLEADING["zigzag"][1]
    serve = robot.serve
    monkeypatch.setattr(robot, "serve", lambda *request: random.random() < 0.5 and serve(*request))
    fleet.finish(path)
    assert_followed(path, robot.poses)


def test_a_success_far_from_the_legs_end_is_not_believed(fleet):
    robot = fleet.robots[0]
    robot.mission.follow(np.array(LINE, float))
    play(fleet, 1)
    robot.model.drop_path()
    robot.tell(GoalEnded(Action.FOLLOW_PATH, len(robot.legs), GoalResult.ARRIVED), fleet.now)
    fleet.finish([])
    assert_followed(LINE, robot.poses)


def test_a_wider_goal_tolerance_than_ours_does_not_hold_the_robot_at_a_reversal(fleet):
    robot, path = fleet.robots[0], MISLEADING["there and back"][1]
    robot.model.server["goal_checker"]["xy_goal_tolerance"] = 0.25
    robot.model.pursuit["lookahead_dist"] = 0.4
    assert fleet.finish(path) < 15
    assert max(pose.x for pose in robot.poses) > 1.7


def test_a_controller_that_only_spins_is_given_up_on(fleet):
    robot = fleet.robots[0]
    robot.model.pursuit["rotate_to_heading_min_angle"] = -1.0
    robot.model.server["progress_checker"]["movement_time_allowance"] = np.inf
    robot.mission.follow(np.array(LINE, float))
    plan = robot.mission.path
    play(fleet, 17)
    assert robot.mission.path is not plan


@pytest.mark.parametrize("seed", range(6))
def test_a_robot_gets_away_from_a_wall_that_it_nearly_touches(tmp_path, seed):
    random = np.random.default_rng(seed)
    start = 1.0, 0.177 + random.uniform(0.01, 0.04), random.uniform(-np.pi, np.pi)
    fleet = ModelledFleet(
        make_site(tmp_path, floor_plan(4, 4), robots=fleet_at(start), margin=0.15)
    )
    fleet.finish([start[:2], (1, 2)], seconds=60)
    assert fleet.robots[0].base.pose.y > 1.9
    assert fleet.least_gap > 0


@pytest.mark.parametrize("speed", [0.2, 0.5, 0.6, 0.7])
def test_at_any_speed_of_a_kobuki_lanes_along_walls_keep_clear_of_them(tmp_path, speed):
    robots = fleet_at((1, 0.34, 0), speed=speed)
    fleet = ModelledFleet(make_site(tmp_path, floor_plan(6, 4), robots=robots, margin=0.15))
    fleet.finish([(1, 0.34), (5.66, 0.34), (5.66, 0.64), (1, 0.64), (1, 3.66), (3, 3.66)])
    assert fleet.least_gap > 0.05


def test_a_robot_that_is_boxed_in_does_not_turn_without_end(fleet, monkeypatch):
    robot = fleet.robots[0]
    monkeypatch.setattr(robot.model, "_hits", lambda *_: True)
    monkeypatch.setattr(robot.mission._planner, "on_obstructed", lambda: None)
    robot.mission.follow(np.array(LINE, float))
    play(fleet, 22)
    resting_at = robot.base.pose
    play(fleet, 15)
    assert robot.base.pose == resting_at != (1, 1, 0)
    monkeypatch.undo()
    fleet.finish([])
    assert robot.base.pose.x > 3.4


def test_a_recalled_robot_creeps_onto_its_place_by_a_wall_without_the_controller(tmp_path):
    robots = fleet_at((0.19, 1, np.pi))
    fleet = ModelledFleet(make_site(tmp_path, floor_plan(4, 4), robots=robots, margin=0.15))
    robot = fleet.robots[0]
    robot.base.pose = robot.base.pose._replace(x=3, y=2)
    command(robot.follower, "recall")
    play(fleet, 45)
    assert robot.status.state == PARKED
    assert robot.base.pose[:2] == pytest.approx((0.19, 1), abs=0.03)
    assert robot.base.velocity == STILL
    assert fleet.least_gap > 0
