import math

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site

from epc_coverage.geometry.pose import Velocity
from epc_coverage.sim.world import SimulatedWorld


def test_commands_are_cut_to_the_robots_limits(tmp_path):
    world = SimulatedWorld(make_site(tmp_path, floor_plan(4, 4), robots=fleet_at((2, 2, 0))))
    world.drive(0, Velocity(9.0, -9.0))
    radius, turn = 0.35 / 1.5, 1.5 * 0.25
    expected = 2 + radius * math.sin(turn), 2 - radius * (1 - math.cos(turn)), -turn
    assert world.poses[0] == pytest.approx(expected)


def test_odometry_counts_from_the_start(tmp_path):
    world = SimulatedWorld(make_site(tmp_path, floor_plan(4, 4), robots=fleet_at((1, 1, 1.0))))
    assert world.odometry(0) == pytest.approx((0, 0, 0))
    world.drive(0, Velocity(0.2, 0))
    assert world.odometry(0) == pytest.approx((0.05, 0, 0))


def test_the_lidar_sees_walls_and_robots(tmp_path):
    site = make_site(tmp_path, floor_plan(9, 3), robots=fleet_at((1, 1, 0), (1, 2, 0)))
    scan = SimulatedWorld(site).scan(0)
    angles = np.degrees(scan.first_angle + scan.angle_step * np.arange(len(scan.ranges)))
    seen = dict(zip(np.round(angles), scan.ranges, strict=True))
    assert seen[90] == pytest.approx(1 - 0.177, abs=1e-5)
    assert seen[-90] == pytest.approx(1, abs=0.015)
    assert seen[-30] == pytest.approx(2, abs=0.015)
    assert seen[0] == np.inf
