"""The simulated base, odometry, localiser, lidar and people, against the figures they are given."""

import math

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site, write_map, write_scenario

from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.scenario.conditions import IDEAL, REALISTIC
from epc_coverage.scenario.copying import copied_names, copy_scenario
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.sim.amcl import SimulatedAmcl
from epc_coverage.sim.people import Sweep
from epc_coverage.sim.world import SimulatedWorld

HALL = floor_plan(8, 6, walls=[(3, 4, 4, 4.5)])


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path, HALL, robots=fleet_at((1, 2, 0)), conditions="realistic")


def drive(world, velocity, seconds):
    for _ in range(round(seconds / world.step)):
        world.drive(0, velocity)
        world.finish_step()


def test_a_base_obeys_late_and_with_its_acceleration(site):
    world = SimulatedWorld(site)
    drive(world, Velocity(0.35, 0), 0.5)
    assert world.poses[0].x - 1 == pytest.approx(0.5 * 0.4**2 / 2)
    drive(world, Velocity(0.35, 0), 1)
    before = world.poses[0].x
    assert world.pose_before(0, 0.13).x == pytest.approx(before - 0.13 * 0.35)
    drive(world, STILL, 1)
    assert world.poses[0].x - before == pytest.approx(0.35 * 0.1 + 0.35**2 / (2 * 0.5))
    drive(world, Velocity(0, 1.5), 0.5)
    assert world.poses[0].yaw == pytest.approx(3.5 * 0.4**2 / 2)


def test_odometry_has_its_scale_error_and_its_drift(tmp_path):
    keys = {"robots": fleet_at((1, 2, 0)), "conditions": {"map_error": 0}}
    site, ends = make_site(tmp_path, HALL, **keys), []
    for seed in range(300):
        drive(world := SimulatedWorld(site, seed), Velocity(0.35, 0), 12)
        way = world.poses[0].x - 1
        ends.append((world.odometry(0).x / way - 1, world.odometry(0).yaw / math.sqrt(way)))
    assert np.std(ends, axis=0) == pytest.approx((0.02, 0.01), rel=0.15)


def test_fixes_are_sparse_late_and_wrong_together(site):
    world = SimulatedWorld(site)
    amcl, stamps, errors = SimulatedAmcl(world, 0), [], []
    for tick in range(1, 20_000):
        world.drive(0, Velocity(0.1, 0.1))
        if fix := amcl.fix(tick / 4):
            stamps.append(fix.stamp)
            errors.append(np.subtract(fix.pose[:2], world.pose_before(0, 0.1)[:2]))
    period, errors = np.diff(stamps).mean(), np.array(errors)
    assert period == pytest.approx(0.2 / 0.1, abs=0.3)
    assert stamps[0] == pytest.approx(0.25 - 0.1)
    assert errors.std(axis=0) == pytest.approx((0.045, 0.045), rel=0.15)
    together = np.corrcoef(errors[1:, 0], errors[:-1, 0])[0, 1]
    assert together == pytest.approx(math.exp(-period / 10), abs=0.05)


def test_echoes_have_noise_and_a_fixed_offset(site):
    ranges = []
    for seed in range(60):
        world = SimulatedWorld(site, seed)
        world.poses[0] = Pose(6, 2, 0)
        ranges.append([world.scan(0).ranges[60] for _ in range(30)])
    assert np.std(ranges, axis=1).mean() == pytest.approx(0.01, rel=0.15)
    assert np.mean(ranges, axis=1).std() == pytest.approx(0.01, rel=0.3)
    assert np.mean(ranges) == pytest.approx(2, abs=0.004)


def test_an_exact_lidar_agrees_with_marching_along_each_beam(tmp_path):
    random = np.random.default_rng(0)
    free = HALL & (random.random(HALL.shape) > 0.003)
    free[30:50, 10:30] = True
    site = make_site(tmp_path, free, robots=fleet_at((1.013, 2.007, 0.3)))
    scan, along = SimulatedWorld(site).scan(0), np.arange(0, 5.6, 1e-4)
    for beam, found in enumerate(scan.ranges):
        angle = 0.3 + scan.first_angle + beam * scan.angle_step
        points = np.outer(along, (math.cos(angle), math.sin(angle))) + np.array((1.013, 2.007))
        rows, cols = site.grid.cells_at(points)
        hit = ~np.pad(free, 200)[rows + 200, cols + 200]
        assert found == pytest.approx(along[hit.argmax()] if hit.any() else np.inf, abs=2e-4)


def test_a_person_whose_routes_are_all_barred_by_a_robot_squeezes_past_it(tmp_path):
    """A passage leads out of a recess, and leaves a centimetre to spare beside the robot."""
    plan = floor_plan(5, 2, walls=[(0, 1.05, 2, 2)])
    site = make_site(tmp_path, plan, robots=fleet_at((1.2, 0.26, 0)), people=1)
    people = SimulatedWorld(site).people
    people._people[0].place, robot = (0.4, 0.7), Sweep((1.2, 0.26), (1.2, 0.26), 0.177)
    for _ in range(2000):
        people.walk([robot])
        assert robot.gap(*people.places[0]) > 0
        if people.places[0][0] > 2:
            return
    pytest.fail("The person is shut in.")


def test_people_get_about_and_walk_into_neither_walls_nor_robots(tmp_path):
    site = make_site(tmp_path, HALL, robots=fleet_at((4, 2, 0)), people=4)
    world, places = SimulatedWorld(site), []
    for _ in range(2000):
        drive(world, STILL, 0.25)
        places.append(world.people.places)
    places = np.array(places)
    assert np.hypot(*(places - (4, 2)).T).min() >= 0.177 + 0.25
    assert site.wall_distance[site.grid.cells_at(places.reshape(-1, 2))].min() >= 0.2
    assert np.hypot(*np.diff(places, axis=0).T).max() <= 1.3 * 0.25
    assert (np.ptp(places, axis=0) > 3).all()


def test_figures_that_are_not_given_come_from_the_preset(tmp_path):
    def conditions(given):
        return read_scenario(write_scenario(tmp_path, HALL, conditions=given)).conditions

    assert (conditions("Realistic"), conditions({"like": "ideal"})) == (REALISTIC, IDEAL)
    assert conditions({"scan_noise": 0.02}).acceleration == 0.5
    assert conditions({"like": "ideal", "scan_noise": 0.02}).acceleration == math.inf


def test_a_copy_of_the_scenario_keeps_its_conditions_and_its_true_map(tmp_path):
    write_map(tmp_path, floor_plan(8, 6), name="now")
    given = {"like": "ideal", "scan_noise": 0.02, "true_map": "now.yaml"}
    scenario = read_scenario(write_scenario(tmp_path, HALL, conditions=given))
    copy = read_scenario(copy_scenario(scenario, tmp_path / "copy")).conditions
    assert (copy.scan_noise, copy.acceleration) == (0.02, math.inf)
    assert copy.true_map.parent == tmp_path / "copy"
    assert {path.name for path in copy.true_map.parent.iterdir()} <= copied_names(tmp_path / "copy")
    assert scenario.with_conditions("realistic").conditions.true_map == tmp_path / "now.yaml"


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"conditions": "realstic"}, "Did you mean 'realistic'"),
        ({"conditions": {"acceleration": 0}}, "conditions.acceleration"),
        ({"conditions": {"true_map": "small.yaml"}}, "differs from the map"),
        ({"people": 1.5}, "whole number"),
        ({"events": [{"time": 1, "carry": "tb1"}]}, "where carry ends"),
        ({"events": [{"time": 1, "carry": "tb1", "to": [3.5, 4.2]}]}, "inside a wall"),
        ({"events": [{"time": 1, "wedge": "tb1", "low": True}]}, "is for an obstacle"),
        ({"events": [{"time": 1, "locate": "tb1", "lasts": 5}]}, "lasts"),
        ({"events": [{"time": 1, "blind": "tb9"}]}, "no robot is called"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, keys, said):
    write_map(tmp_path, floor_plan(2, 2), name="small")
    with pytest.raises(InputError, match=said):
        make_site(tmp_path, HALL, **keys)
