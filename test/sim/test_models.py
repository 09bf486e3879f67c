"""The simulator follows a robot's model."""

import math

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.watch import Watch

from epc_coverage.geometry.pose import Velocity
from epc_coverage.results.ground_truth import DROP
from epc_coverage.scenario.robot_spec import MODELS
from epc_coverage.sim.world import SimulatedWorld

pytestmark = pytest.mark.usefixtures("little_annealing")


@pytest.mark.parametrize("model", MODELS)
def test_a_lidar_sees_a_bare_hall_as_its_data_sheet_says(tmp_path, model):
    site = make_site(tmp_path, floor_plan(9, 6), robots=fleet_at((2, 2.5, 0.4), model=model))
    robot, scan = site.scenario.robots[0], SimulatedWorld(site).scan(0, 0.0)
    x, y, yaw = robot.start_pose.compose(robot.lidar_mount.pose)
    angles = yaw + scan.first_angle + scan.angle_step * np.arange(len(scan.ranges))
    dx, dy = np.cos(angles), np.sin(angles)
    to_walls = np.minimum((9 * (dx > 0) - x) / dx, (6 * (dy > 0) - y) / dy)
    in_range = to_walls < robot.lidar.max_range
    assert np.ptp(angles) == pytest.approx(robot.lidar.field_of_view, abs=0.04)
    assert scan.ranges[to_walls < robot.lidar.max_range - 0.1] == pytest.approx(
        to_walls[to_walls < robot.lidar.max_range - 0.1], abs=0.03
    )
    assert np.isinf(scan.ranges[~in_range]).all()


@pytest.mark.parametrize("model", MODELS)
def test_each_model_covers_a_flat_among_people_within_its_limits(tmp_path, model):
    flat = floor_plan(4, 3, walls=[(2, 0, 2.1, 1.7), (3.4, 2.5, 4, 3)])
    keys = {"conditions": "realistic", "margin": 0.09, "people": 1, "half_life": 400}
    site = make_site(tmp_path, flat, robots=fleet_at((1, 1, 0), model=model), **keys)
    watch, speeds = Watch(site), []

    def is_covered():
        speeds.append(watch.fleet.world.velocities[0].linear)
        return watch.swept_since(0).mean() > 0.95

    assert watch.run(4 * site.ideal_lap, until=is_covered)
    assert max(speeds) == pytest.approx(site.scenario.robots[0].speed, rel=0.05)


@pytest.mark.parametrize(("model", "feels"), [("turtlebot4", True), ("turtlebot3_burger", False)])
def test_only_a_robot_with_cliff_sensors_stops_at_a_drop(tmp_path, model, feels):
    site = make_site(tmp_path, floor_plan(4, 2), robots=fleet_at((1, 1, 0), model=model))
    world, (x, _) = SimulatedWorld(site), site.grid.axes()
    world.place_hazards(np.empty(0, int), np.flatnonzero(site.free & (x > 1.5)))
    felt = False
    for _ in range(math.ceil(1 / 0.2 / world.step)):
        felt |= bool(world.touch(0).cliffs)
        world.drive(0, Velocity(0.2, 0))
        world.finish_step()
    assert felt == feels
    assert [contact[1] for contact in world.contacts] == [DROP] * (not feels)
    assert world.poses[0].x < 1.6
