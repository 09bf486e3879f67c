"""The campaign's checker fails a fleet from which one safeguard has been taken."""

from unittest import mock

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.watch import Watch

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.behaviour.idling import Idling
from epc_coverage.robot.navigation.collision_monitor import CollisionMonitor
from epc_coverage.sim.feelers import Feelers

pytestmark = pytest.mark.usefixtures("little_annealing")
ROOM = floor_plan(4, 3)
BOX = [[1.8, 0.4], [2.2, 0.4], [2.2, 0.7], [1.8, 0.7]]


def test_it_catches_a_robot_that_docks_through_a_box(tmp_path):
    robots = fleet_at((2, 2.5, -1.571), dock=[2, 0.2, -1.571], battery={"start": 0.06})
    watch = Watch(make_site(tmp_path, ROOM, robots=robots, events=[{"time": 0, "obstacle": BOX}]))
    careless = mock.patch("epc_coverage.robot.navigation.local_planner.safe_share", return_value=1)
    with careless, pytest.raises(AssertionError, match="touches something"):
        watch.run(40)


def test_it_catches_a_deadlock_of_robots_that_cannot_hear_each_other(tmp_path):
    floor = floor_plan(9, 3, free=[(0, 0, 3, 3), (3, 1.05, 6, 1.95), (6, 0, 9, 3)])
    robots = fleet_at((1, 1, 0), (8, 2, 0), (2, 2, 0), (7, 1, 0))
    events = [{"time": 5, "network": {"cut_off": ["tb2", "tb4"]}}]
    keys = {"margin": 0.15, "half_life": 200, "lane_overlap": 0.05}
    watch = Watch(make_site(tmp_path, floor, robots=robots, events=events, **keys))
    stubborn = mock.patch.object(Idling, "update", return_value=False)
    with stubborn, pytest.raises(AssertionError, match="is stuck"):
        watch.run(600)


def test_it_catches_a_dock_that_blocks_another(tmp_path):
    floor = floor_plan(6, 3, free=[(0, 0, 3, 3), (3, 1.2, 6, 1.8)])
    low = {"battery": {"start": 0.05}}
    robots = [
        {"name": "far", "start": [0.5, 0.5], "dock": [5.7, 1.5, 0], **low},
        {"name": "near", "start": [2.6, 1.5], "dock": [3.8, 1.5, 0], **low},
    ]
    watch = Watch(make_site(tmp_path, floor, robots=robots))
    with pytest.raises(AssertionError, match=r"robot 0.* (cannot dock|is stuck)"):
        watch.run(300)


def test_it_catches_a_graze_of_a_wall(tmp_path):
    watch = Watch(make_site(tmp_path, ROOM, robots=fleet_at((1, 1, 0))))
    watch.fleet.world.poses[0] = Pose(1, 0.157, 0)
    with pytest.raises(AssertionError, match="touches something"):
        watch.run(1)


def test_it_catches_a_fall(tmp_path):
    events = [{"time": 0, "drop": [[2, 0], [4, 0], [4, 3], [2, 3]]}]
    watch = Watch(make_site(tmp_path, ROOM, robots=fleet_at((1, 1, 0)), events=events))
    numb = mock.patch.object(Feelers, "may_feel", return_value=False)
    with numb, pytest.raises(AssertionError, match="falls"):
        watch.run(200)


def test_a_robot_inside_a_remembered_obstacle_still_keeps_off_the_real_wall(tmp_path):
    site = make_site(tmp_path, ROOM, robots=fleet_at((1, 0.25, -1.571)))
    watch = Watch(site)
    mission = watch.fleet.robots[0].follower.mission
    # A cell under the robot is nearer than the wall, so leaving it seems to gain room.
    mission._planner.obstacles.remember(0.0, site.grid.centres_of(np.array([6 * 80 + 20])), True)
    mission._planner.obstacles.obstructs = lambda points: np.zeros(len(points), bool)
    mission.follow(np.array([[1, 0.25], [1, 0.1]]))
    watch.run(2)
    assert watch.truth[0].pose.y >= 0.177
    careless = mock.patch.object(CollisionMonitor, "share", return_value=1.0)
    with careless, pytest.raises(AssertionError, match="touches something"):
        watch.run(0.9)
