"""The planner `sweep`, through the follower."""

import numpy as np
import pytest
from scipy.spatial import cKDTree
from support.floors import ROOT, fleet_at, floor_plan, make_site

from benchmarks.rigs.solo import Solo
from epc_coverage.geometry.clearance import clearance
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning import sweep
from epc_coverage.planning.paths import arc_lengths, subdivided
from epc_coverage.planning.planner import field_window
from epc_coverage.planning.tours import optimiser
from epc_coverage.planning.tours.executor import TourExecutor
from epc_coverage.planning.tours.region_tours import tours_of
from epc_coverage.robot.coverage.planner_adapter import PlannerAdapter
from epc_coverage.world.region import Region

ROOMS = floor_plan(7, 4.5, walls=[(4, 0, 4.1, 3), (1.5, 1.5, 2.3, 2.1)])
RIGHT_ROOM = [[4.1, 0], [7, 0], [7, 3], [4.1, 3]]


@pytest.fixture(autouse=True)
def _little_annealing(monkeypatch):
    monkeypatch.setattr(optimiser, "_MOVES_PER_SECOND_OF_LAP", 1000)


def solo_on(folder, floor=ROOMS, robot=(), half_life=450, **keys):
    robots = fleet_at((0.51, 0.52, 0), **dict(robot))
    return Solo(
        make_site(folder, floor, robots=robots, planner="sweep", half_life=half_life, **keys)
    )


def swept_since(solo, time):
    return solo.field.swept_at >= time


def spots_of(site):
    return site.grid.centres(*np.unravel_index(site.cells, site.grid.shape))


def test_an_even_floor_is_swept_in_lanes_near_the_limit(tmp_path):
    solo = solo_on(tmp_path)
    solo.drive(laps=3)
    began, first = solo.now, len(solo.poses)
    solo.drive(laps=1.2)
    assert swept_since(solo, began).mean() > 0.97
    solo.drive(laps=1.2)
    assert swept_since(solo, began).mean() > 0.997
    turns = np.abs(np.diff(np.unwrap([pose.yaw for pose in solo.poses[first:]])))
    assert (turns < 0.05).mean() > 0.6


def test_plans_keep_the_margin_last_seconds_and_follow_on(tmp_path):
    solo = solo_on(tmp_path)
    solo.drive(laps=3)
    site, points = solo.site, np.vstack(solo.plans)
    assert min(arc_lengths(plan)[-1] for plan in solo.plans) > 2.5 * 0.35
    assert np.hypot(*np.diff(points, axis=0).T).max() <= 0.05 + 1e-6
    wall_distance = min(
        clearance(site.wall_distance, site.grid.frame, x, y, x, y, 1.0) for x, y in points
    )
    assert wall_distance > 0.177 + 0.6 * 0.05
    assert (
        cKDTree(site.grid.centres(*np.nonzero(site.floor))).query(points, p=np.inf)[0].max()
        < 0.75 * 0.05
    )
    off_plan = cKDTree(subdivided(points, 0.002)).query(np.array(solo.poses)[:, :2])[0]
    assert np.quantile(off_plan, 0.95) < 0.006


def test_the_same_field_gives_the_same_plans(tmp_path):
    runs = [solo_on(tmp_path) for _ in range(2)]
    for solo in runs:
        solo.drive(laps=3)
    assert runs[0].poses == runs[1].poses


@pytest.mark.parametrize(
    ("keys", "ratio"),
    [
        ({"zones": [{"name": "busy", "polygon": RIGHT_ROOM, "half_life": 60}]}, 1.8),
        (
            {
                "importance": 0.05,
                "zones": [{"name": "vital", "polygon": RIGHT_ROOM, "importance": 1}],
            },
            1.8,
        ),
    ],
    ids=["decays faster", "matters more"],
)
def test_it_comes_back_more_often_where_that_pays(tmp_path, keys, ratio):
    solo = solo_on(tmp_path, **keys)
    solo.drive(laps=8)
    x, y, _ = np.array(solo.poses).T
    spots = spots_of(solo.site)
    time_share = ((x > 4.1) & (y < 3)).mean()
    area_share = ((spots[:, 0] > 4.1) & (spots[:, 1] < 3)).mean()
    assert time_share / area_share > ratio * (1 - time_share) / (1 - area_share)
    assert swept_since(solo, solo.now - 2.5 * solo.site.ideal_lap).mean() > 0.99


@pytest.mark.parametrize("centre", [(6, 1), (1, 3.5), (3, 1)])
def test_a_spill_is_swept_soon(tmp_path, centre):
    solo = solo_on(tmp_path)
    solo.drive(laps=2.6)
    away = np.hypot(*(spots_of(solo.site) - centre).T)
    assert solo.laps_to_sweep(away <= np.quantile(away, 0.15), share=0.9) < 0.45


def test_fresh_floor_is_skipped(tmp_path):
    solo = solo_on(tmp_path, half_life=3600)
    fresh = spots_of(solo.site)[:, 0] < 4
    solo.set_levels(fresh, 1.0)
    solo.drive(laps=2 * (~fresh).mean())
    assert swept_since(solo, 0.1)[~fresh].mean() > 0.98


def test_a_few_cells_that_were_never_swept_do_not_make_the_rest_look_fresh(tmp_path):
    solo = solo_on(tmp_path, half_life=36_000)
    solo.drive(laps=3)
    solo.set_levels(np.random.default_rng(0).choice(solo.site.cells.size, 10), 0.0)
    began = solo.now
    solo.drive(laps=1.3)
    assert swept_since(solo, began).mean() > 0.97


def test_the_annealed_tour_takes_over_after_one_lap_of_the_sketch(tmp_path):
    site = solo_on(tmp_path, floor_plan(3, 3)).site
    robot, region = site.scenario.robots[0], Region.of(site.floor)
    window = field_window(site, robot, region)
    executor = TourExecutor(tours_of(site, robot, region), window, robot.name)
    here = np.array([0.5, 0.5])
    executor.start_annealing()
    sketch_segments, planned_before = executor.lap_segments, []
    while not executor.outline.is_annealed:
        planned_before.append(executor.segments_planned)
        here = executor.next_stretch(here, site.on_map(np.zeros(site.cells.size))[window])[-1]
    assert planned_before[-2] < sketch_segments <= planned_before[-1]


@pytest.mark.parametrize(
    ("cell", "radius"), [(0.025, 0.186), (0.05, 0.186), (0.05, 0.21), (0.1, 0.186), (0.1, 0.3)]
)
def test_lanes_leave_no_stripes_at_any_resolution(tmp_path, cell, radius):
    solo = solo_on(tmp_path, floor_plan(5, 4, cell=cell), {"coverage_radius": radius}, cell=cell)
    solo.drive(laps=1.6)
    first = len(solo.poses)
    solo.drive(laps=2.6)
    driven = subdivided(np.array(solo.poses[first:])[:, :2], 0.005)
    anywhere = np.random.default_rng(0).uniform((0.2, 0.2), (4.8, 3.8), (50_000, 2))
    assert (cKDTree(driven).query(anywhere)[0] > radius).mean() < 0.003


def test_an_open_floor_is_mostly_driven_dead_straight(tmp_path):
    solo = solo_on(tmp_path, floor_plan(7, 5))
    solo.drive(laps=1.6)
    first = len(solo.poses)
    solo.drive(laps=1.2)
    poses = np.array(solo.poses[first:])
    metres = np.hypot(*np.diff(poses[:, :2], axis=0).T)
    turn_rates = np.abs(np.diff(np.unwrap(poses[:, 2]))) / solo.site.scenario.step
    assert metres[turn_rates < np.radians(1)].sum() > 0.55 * metres.sum()


@pytest.mark.parametrize("angle", [0.0, 0.7, 1.57, -0.4])
def test_lanes_in_a_zone_run_at_its_angle_and_leave_no_stripes(tmp_path, angle):
    zones = [{"name": "pitch", "rect": [0, 0, 4.5, 5], "lane_angle": angle}]
    solo = solo_on(tmp_path, floor_plan(8, 5), zones=zones)
    solo.drive(laps=1.7)
    first = len(solo.poses)
    solo.drive(laps=2.6)
    poses = np.array(solo.poses[first:])
    within = (np.abs(poses[:, :2] - (2.4, 2.5)) < 1.5).all(axis=1)
    assert (np.abs(np.sin(poses[within, 2] - angle)) < 0.1).mean() > 0.85
    anywhere = np.random.default_rng(0).uniform(0.2, (4.5, 4.8), (20_000, 2))
    assert (cKDTree(subdivided(poses[:, :2], 0.005)).query(anywhere)[0] > 0.186).mean() < 0.003


def test_stale_cells_beside_the_tour_are_picked_up(tmp_path):
    def never_swept(most_tries):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("epc_coverage.planning.tours.executor._MOST_TRIES", most_tries)
            # A tour that thinks its tool is wider than it is leaves strips between its lanes.
            patch.setattr("epc_coverage.planning.tours.workspace._TRACKING_ERROR", -0.008)
            solo = solo_on(tmp_path)
            solo.drive(laps=6)
        return np.isinf(solo.field.swept_at).sum()

    assert never_swept(2) < 0.7 * never_swept(0)


def test_from_outside_it_drives_to_its_region_and_stays(tmp_path):
    solo = solo_on(tmp_path)
    own = solo.site.floor & (solo.site.grid.axes()[0] > 4.1)
    solo.region = Region.of(own)
    solo.drive(laps=1.2)
    assert swept_since(solo, 0)[own.ravel()[solo.site.anchors]].mean() > 0.99
    assert min(pose.x for pose in solo.poses[len(solo.poses) // 3 :]) > 3.8


def test_a_small_change_of_region_keeps_most_of_the_tour(tmp_path):
    solo = solo_on(tmp_path)
    solo.region = Region.of(solo.site.floor & (solo.site.grid.axes()[0] > 0.8))
    solo.drive(laps=4)
    old, first = subdivided(np.vstack(solo.plans[-30:]), 0.005), len(solo.plans)
    solo.region, began = Region.of(solo.site.floor), solo.now
    solo.drive(laps=1.6)
    assert swept_since(solo, began).mean() > 0.99
    assert np.median(cKDTree(old).query(np.vstack(solo.plans[first:]))[0]) < 0.02


def test_a_large_region_is_begun_nearby_and_then_covered_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep, "_QUICK_LANES", 50)
    monkeypatch.setattr(sweep, "_STARTER_LANES", 20)
    solo = solo_on(tmp_path)
    solo.drive(laps=0.1)
    assert max(max(pose.x, pose.y) for pose in solo.poses) < 2.8
    solo.drive(laps=1.7)
    assert swept_since(solo, 0).mean() > 0.99


@pytest.mark.parametrize(
    ("robot", "keys", "laps", "share"),
    [
        ({"coverage_radius": 1.0}, {"half_life": 90}, 4, 0.99),
        ({"coverage_radius": 0.08}, {"half_life": 900}, 1.7, 0.99),
        ({"production": 80}, {"gain": "uniform"}, 2.6, 0.99),
        (
            {
                "coverage_radius": 0.3,
                "footprint": [[0.05, -0.25], [0.15, -0.25], [0.15, 0.25], [0.05, 0.25]],
            },
            {},
            2,
            0.95,
        ),
        ({"coverage_radius": 0.8, "falloff": 0.3, "production": 200}, {"half_life": 150}, 5, 0.99),
    ],
    ids=["wide", "narrow", "uniform gain", "brush bar", "lamp"],
)
def test_other_tools(tmp_path, robot, keys, laps, share):
    solo = solo_on(tmp_path, robot=robot, **keys)
    solo.drive(laps=2 * laps)
    assert swept_since(solo, solo.now / 2).mean() > share


def test_overlapping_lanes_leave_no_gap_when_the_robot_is_off_by_that_much(tmp_path):
    def farthest_from_path(overlap):
        solo = solo_on(tmp_path, floor_plan(4, 4), lane_overlap=overlap)
        solo.drive(laps=2.5)
        inner = np.random.default_rng(0).uniform(0.3, 3.7, (4000, 2))
        return np.quantile(
            cKDTree(subdivided(np.vstack(solo.plans[:35]), 0.01)).query(inner)[0], 0.97
        )

    assert farthest_from_path(0.1) < 0.186 - 0.035 < farthest_from_path(0)


@pytest.mark.parametrize("seed", range(12))
def test_any_scrap_of_floor_gets_a_plan(tmp_path, seed):
    random = np.random.default_rng(seed)
    site = make_site(tmp_path, ROOT / "maps" / "office.yaml", planner="sweep", seed=seed)
    own, robot = np.zeros_like(site.floor), site.scenario.robots[0]
    for row, col in random.choice(np.argwhere(site.floor), 1 + seed % 3):
        own[row : row + random.choice([1, 3, 30]), col : col + random.choice([1, 3, 30])] = True
    region = Region.of(own & site.floor)
    levels = random.uniform(0, 100, site.grid.crop(field_window(site, robot, region)).shape).astype(
        np.float32
    )
    planner, plans = PlannerAdapter(site, 0), [np.array([robot.start[:2]])]
    for _ in range(25):
        plans.append(planner.plan(region, Pose(*plans[-1][-1], 0), levels))
        assert plans[-1][0] == pytest.approx(plans[-2][-1])
    points = np.vstack(plans)
    assert np.median(cKDTree(points).query(site.grid.centres(*region.cells()))[0]) < 0.186
    assert site.wall_distance[site.grid.cells_at(points)].min() > 0.177
