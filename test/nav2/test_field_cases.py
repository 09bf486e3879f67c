"""What goes wrong with coverage paths elsewhere, for Nav2's controller and the built-in one."""

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.follower import follower_of, step
from support.nav2.covering import modelled_score, simulated_score
from support.nav2.modelled_fleet import ModelledFleet
from support.nav2.paths import MISLEADING, assert_followed

from epc_coverage.geometry.clearance import clearance

both = pytest.mark.parametrize("controller", ["builtin", "nav2"])


def drive(site, controller, path):
    """The poses, and the metres of the plan that were left at each step."""
    fleet, left = ModelledFleet(site), []
    robot = fleet.robots[0]
    follower = robot.follower if controller == "nav2" else follower_of(site)
    mission = follower.mission
    poses = robot.poses if controller == "nav2" else [robot.base.pose]
    mission.follow(np.array(path, float))
    while mission.path:
        left.append(mission.path.length_left)
        assert len(left) < 400
        if controller == "nav2":
            fleet.step()
        else:
            velocity = step(follower, len(left) / 4, poses[-1]).velocity
            poses.append(poses[-1].driven(velocity, 0.25))
    return poses, left


def cover(site, controller, laps):
    """The score, and the least gap between the robot's way and the walls."""
    duration = round(laps * site.ideal_lap)
    if controller == "nav2":
        score = modelled_score(site, duration, sigma=0.0)[0]
    else:
        score = simulated_score(site, duration)
    way = np.array(score.way)
    moves = np.hstack([way[:-1], way[1:]]).tolist()
    wall_distance = min(
        clearance(site.wall_distance, site.grid.frame, *move, 0.5) for move in moves
    )
    return score, wall_distance - site.scenario.robots[0].radius


@both
@pytest.mark.parametrize("name", MISLEADING)
def test_a_misleading_path_is_driven_whole_and_in_order(tmp_path, controller, name):
    start, path = MISLEADING[name]
    site = make_site(tmp_path, floor_plan(4, 4), robots=fleet_at(start))
    poses, left = drive(site, controller, path)
    assert_followed(path, poses)
    assert -0.3 < np.diff(left).min() <= np.diff(left).max() <= 0


@both
def test_no_strip_is_left_in_a_room_that_is_no_multiple_of_the_tool(tmp_path, controller):
    robots = fleet_at((1, 1, 0), coverage_radius=0.275)
    site = make_site(tmp_path, floor_plan(4, 2.35), robots=robots, margin=0.15, lane_overlap=0.05)
    score, gap = cover(site, controller, laps=4)
    unswept = site.on_map(score.final_levels()) == 0
    assert score.figures()["visited"] > 0.98
    # What is left lies at the very edge of the tool's reach, in corners.
    assert not (unswept & site.floor).any()
    assert gap > 0


@both
@pytest.mark.slow
def test_no_link_between_lanes_crosses_a_block(tmp_path, controller):
    floor = floor_plan(6, 6, walls=[(2, 2, 4, 4)])
    site = make_site(tmp_path, floor, robots=fleet_at((1, 1, 0)), margin=0.15, lane_overlap=0.05)
    score, gap = cover(site, controller, laps=2)
    assert score.figures()["visited"] > 0.98
    assert gap > 0.03


@both
@pytest.mark.slow
def test_a_tool_wider_than_a_door_is_carried_through_it(tmp_path, controller):
    floor = floor_plan(8.1, 4, walls=[(4, 0, 4.1, 1.6), (4, 2.4, 4.1, 4)])
    robots = fleet_at((1, 1, 0), radius=0.18, coverage_radius=1.5)
    site = make_site(tmp_path, floor, robots=robots, margin=0.15)
    score, gap = cover(site, controller, laps=5)
    assert max(x for x, _ in score.way) > 5
    assert score.figures()["visited"] > 0.98
    assert gap > 0
