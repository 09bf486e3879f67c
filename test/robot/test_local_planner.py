"""One robot on paths that mislead followers."""

import math

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.follower import follower_of, step

from epc_coverage.geometry.pose import STILL, Pose
from epc_coverage.planning.routes import Body
from epc_coverage.robot.control.pure_pursuit import RegulatedPurePursuit
from epc_coverage.robot.messages import BLOCKED, PAUSED, WAITING, Beacon, Situation, Status
from epc_coverage.robot.navigation.collision import safe_share
from epc_coverage.robot.navigation.local_planner import LocalPlanner

TURNS = np.linspace(0, math.tau, 200)
PATHS = {
    "closed square": [(1, 1), (3, 1), (3, 3), (1, 3), (1, 1)],
    "figure of eight": np.column_stack([2 + 1.3 * np.sin(TURNS), 2 + 0.7 * np.sin(2 * TURNS)]),
    "short lanes": [(1, 1), (2, 1), (2, 1.3), (1, 1.3), (1, 1.6), (2, 1.6)],
    "there and back": [(1, 1), (2, 1), (1, 1)],
}


def drive(site, path, steps=400):
    follower, pose = follower_of(site), site.scenario.robots[0].start_pose
    follower.mission.follow(np.array(path, float))
    poses, states = [pose], []
    for tick in range(steps):
        velocity, status, _ = step(follower, tick * 0.25, pose)
        assert 0 <= velocity.linear <= 0.35
        assert abs(velocity.angular) <= 1.5 + 1e-12
        poses.append(pose := pose.driven(velocity, 0.25))
        states.append(status.state)
    return np.array(poses), states


@pytest.mark.parametrize("name", PATHS)
def test_every_waypoint_is_visited_in_order(tmp_path, name):
    path = np.array(PATHS[name], float)
    site = make_site(tmp_path, floor_plan(4, 4), robots=fleet_at((*path[0].tolist(), 2.0)))
    poses, states = drive(site, path)
    reached = 0
    for waypoint in path:
        reached += np.flatnonzero(np.hypot(*(poses[reached:, :2] - waypoint).T) < 0.08)[0]
    assert poses[-1, :2] == pytest.approx(path[-1], abs=0.005)
    assert states[-1] == WAITING


def test_a_path_through_a_wall_is_not_driven_into_it(tmp_path):
    site = make_site(tmp_path, floor_plan(4, 2, walls=[(2, 0, 2.1, 2)]), robots=fleet_at((1, 1, 0)))
    poses, states = drive(site, [(1, 1), (3, 1)])
    assert 1.5 < poses[:, 0].max() <= 2 - 0.177
    assert BLOCKED in states


def test_without_a_plan_it_stands_and_asks_once_a_second(tmp_path):
    follower, pose = follower_of(make_site(tmp_path, floor_plan(3, 3))), Pose(1, 1, 0)
    decisions = [step(follower, tick / 4, pose) for tick in range(8)]
    assert {decision.velocity for decision in decisions} == {STILL}
    assert [decision.wants_plan_from for decision in decisions] == [pose, None, None, None] * 2


def test_two_robots_that_keep_to_their_share_never_touch():
    random = np.random.default_rng(0)
    for _ in range(2000):
        starts = np.array([[0, 0], [random.uniform(0.354, 0.6), 0]])
        wishes = starts + random.uniform(-0.17, 0.17, (2, 2))
        shares = [
            safe_share(
                Pose(*starts[n], 0), Pose(*wishes[n], 0), 0.177, [Body(*starts[1 - n], 0.177)], 0
            )
            for n in range(2)
        ]
        ends = starts + np.array(shares)[:, None] * (wishes - starts)
        assert math.dist(*ends) >= 0.354 - 1e-12


@pytest.mark.parametrize(
    ("step_s", "period"), [(0.25, 0.25), (0.25, 0.2), (0.5, 0.2), (0.25, 0.05)]
)
def test_a_detour_begins_after_three_seconds_however_often_it_is_called(tmp_path, step_s, period):
    site = make_site(tmp_path, floor_plan(5, 3), robots=fleet_at((1, 1.5), (2, 1.5)), step=step_s)
    planner, pose = LocalPlanner(site, 0), Pose(1.53, 1.5, 0)
    planner.follow(np.array([pose[:2], (4, 1.5)]))
    plan, in_the_way = planner.path, Beacon(1, 0.0, Pose(2, 1.5, 0), Status(PAUSED))
    for now in np.arange(0, 10, period):
        planner.step(Situation(now, pose, [in_the_way]))
        if planner.path is not plan:
            break
    assert 3 <= now <= 3.01 + period


@pytest.mark.parametrize(("yaw", "limit"), [(0.0, 0.35), (1.3, 0.1)])
def test_nav2_may_only_creep_while_the_robot_faces_another_beside_its_path(tmp_path, yaw, limit):
    site = make_site(tmp_path, floor_plan(4, 3), robots=fleet_at((1, 1, 0), (1, 1.65, 0)))
    mission = follower_of(site, uses_nav2=True).mission
    mission.follow(np.linspace((1, 1), (3, 1), 41))
    other = Beacon(1, 0.0, Pose(1, 1.65, 0), Status(PAUSED))
    _, decision = mission.step(Situation(0.0, Pose(1, 1, yaw), [other], None))
    assert decision.motion.speed_limit == pytest.approx(limit, abs=0.01)


def test_a_path_too_near_a_wall_for_a_base_with_momentum_is_left_and_not_faced_for_ever(tmp_path):
    site = make_site(tmp_path, floor_plan(4, 2), robots=fleet_at((1, 0.4, -0.8)), margin=0.15)
    planner, pose = LocalPlanner(site, 0, RegulatedPurePursuit), site.scenario.robots[0].start_pose
    planner.follow(np.array([(1, 0.4), (1.2, 0.19), (1.4, 0.19), (1.6, 0.5), (3, 0.5)]))
    noise = np.random.default_rng(0).normal(0, 0.01, 200)
    for tick, error in enumerate(noise):
        believed = pose._replace(yaw=pose.yaw + error)
        pose = pose.driven(planner.step(Situation(tick / 4, believed)).motion.velocity, 0.25)
    assert pose.x > 2.9 or planner.path is None
