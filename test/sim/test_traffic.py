"""Robots with fixed plans that lead them through each other."""

import itertools
import math

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.follower import follower_of
from support.follower import step as follow

from epc_coverage.geometry.clearance import clearance
from epc_coverage.planning.routes import Router
from epc_coverage.robot.messages import Beacon, Status
from epc_coverage.sim.world import SimulatedWorld


def all_arrive(site, goals, seconds, wifi=True):
    """Within simulated `seconds`, and touching nothing. A robot whose goal is None has no plan."""
    robots, step = site.scenario.robots, site.scenario.step
    bodies, followers = SimulatedWorld(site), [follower_of(site, n) for n in range(len(robots))]
    statuses = [Status()] * len(robots)
    pending = {n: np.array(goal) for n, goal in enumerate(goals) if goal}
    for tick in range(int(seconds / step)):
        poses = list(bodies.poses)
        beacons = [Beacon(n, tick * step, poses[n], statuses[n]) for n in range(len(robots))]
        scans = [None if wifi else bodies.scan(n) for n in range(len(robots))]
        for n, follower in enumerate(followers):
            velocity, statuses[n], start = follow(
                follower, tick * step, poses[n], beacons * wifi, scans[n]
            )
            if start and n in pending:
                router = Router(site, robots[n])
                follower.mission.follow(router.route(start, router.at_points(pending[n][None])))
            bodies.drive(n, velocity)
        for (a, one), (b, other) in itertools.combinations(
            zip(bodies.poses, robots, strict=True), 2
        ):
            assert a.distance_to(b) >= one.radius + other.radius - 1e-9
        for (x, y, _), robot in zip(bodies.poses, robots, strict=True):
            assert (
                clearance(site.wall_distance, site.grid.frame, x, y, x, y, 1.0)
                >= robot.radius - 1e-9
            )
        pending = {n: g for n, g in pending.items() if math.dist(g, bodies.poses[n][:2]) > 0.1}
        if not pending:
            return True
    return False


def two_rooms(length):
    """Joined by a corridor that is one robot wide."""
    rooms = [(0, 0, 3, 3), (3 + length, 0, 6 + length, 3), (3, 1.2, 3 + length, 1.8)]
    return floor_plan(6 + length, 3, free=rooms)


def test_head_on_in_the_open_costs_only_seconds(tmp_path):
    site = make_site(tmp_path, floor_plan(6, 3), robots=fleet_at((1, 1.5, 0), (5, 1.5, math.pi)))
    assert all_arrive(site, [(5, 1.5), (1, 1.5)], 4 / 0.35 + 10)


@pytest.mark.parametrize("length", [0.1, 3, 12])
def test_head_on_in_a_door_or_corridor(tmp_path, length):
    far = 4.5 + length
    site = make_site(
        tmp_path, two_rooms(length), robots=fleet_at((1.5, 1.5, 0), (far, 1.5, math.pi))
    )
    assert all_arrive(site, [(far, 1.5), (1.5, 1.5)], 600)


def test_two_queues_meet_in_a_corridor(tmp_path):
    starts = (2.5, 1.5, 0), (8.5, 1.5, math.pi), (1.5, 1.5, 0), (9.5, 1.5, math.pi)
    site = make_site(tmp_path, two_rooms(5), robots=fleet_at(*starts))
    assert all_arrive(site, [(10, 2.5), (1, 2.5), (10, 0.5), (1, 0.5)], 600)


@pytest.mark.parametrize("order", [1, -1])
def test_a_robot_in_a_dead_end_is_let_out(tmp_path, order):
    floor = floor_plan(7, 3, free=[(0, 0, 3, 3), (3, 1.2, 7, 1.8)])
    starts, goals = [(4, 1.5, 0), (6.5, 1.5, math.pi)], [(6.6, 1.5), (1, 2.5)]
    site = make_site(tmp_path, floor, robots=fleet_at(*starts[::order]))
    assert all_arrive(site, goals[::order], 300)


def test_an_idle_robot_steps_off_anothers_goal(tmp_path):
    site = make_site(tmp_path, floor_plan(5, 3), robots=fleet_at((3, 1.5, 0), (1, 1.5, 0)))
    assert all_arrive(site, [None, (3, 1.5)], 20)


def test_two_robots_with_one_goal_both_get_there(tmp_path):
    site = make_site(tmp_path, floor_plan(5, 3), robots=fleet_at((1, 1.5, 0), (4, 1.5, math.pi)))
    assert all_arrive(site, [(2.5, 1.5)] * 2, 60)


def test_robots_cross_in_the_middle_of_a_circle(tmp_path):
    angles = np.arange(8) * math.tau / 8
    starts = [(3 + 2 * math.cos(a), 3 + 2 * math.sin(a), a + math.pi) for a in angles.tolist()]
    site = make_site(tmp_path, floor_plan(6, 6), robots=fleet_at(*starts))
    assert all_arrive(site, [(6 - x, 6 - y) for x, y, _ in starts], 300)


def test_a_row_of_docks_empties_through_one_door(tmp_path):
    floor = floor_plan(6, 7, walls=[(0, 2, 2.6, 2.1), (3.4, 2, 6, 2.1)])
    starts = [(0.6 + 0.4 * n, 0.19, math.pi / 2) for n in range(12)]
    site = make_site(tmp_path, floor, robots=fleet_at(*starts))
    assert all_arrive(site, [(1 + 1.3 * (n % 4), 4 + n // 4) for n in range(12)], 400)


def test_without_wifi_the_lidar_keeps_robots_apart_and_they_pass(tmp_path):
    site = make_site(tmp_path, floor_plan(6, 3), robots=fleet_at((1, 1.5, 0), (5, 1.45, math.pi)))
    assert all_arrive(site, [(5, 1.5), (1, 1.45)], 120, wifi=False)


@pytest.mark.parametrize("seed", range(4))
def test_random_errands_on_a_cramped_floor(tmp_path, seed):
    rooms = [(0, 0, 2.5, 2.5), (4, 0, 6.5, 2.5), (2, 3.5, 4.5, 6)]
    corridors = [(2.5, 1, 4, 1.6), (2.95, 1, 3.55, 3.5)]
    robots = [{"name": f"tb{n}"} for n in range(5)]
    site = make_site(tmp_path, floor_plan(6.5, 6, free=rooms + corridors), robots=robots, seed=seed)
    spots = site.grid.centres(*np.nonzero(site.floor))
    goals = np.random.default_rng(seed).choice(spots, 5).tolist()
    assert all_arrive(site, goals, 600)
