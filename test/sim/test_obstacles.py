"""Things that the map does not show."""

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.follower import follower_of, step
from support.shared import read_summary
from support.watch import Watch

from epc_coverage.cli.main import main
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.control.progress_tracker import ProgressTracker
from epc_coverage.robot.messages import Situation
from epc_coverage.robot.navigation.local_planner import LocalPlanner
from epc_coverage.robot.navigation.obstacle_memory import RETRY_S
from epc_coverage.world.cell_classes import wall_distances
from epc_coverage.world.obstruction import with_obstacles

pytestmark = pytest.mark.usefixtures("little_annealing")


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def within(site, left, bottom, right, top):
    """Per coverable cell."""
    x, y = site.grid.centres_of(site.cells).T
    return (left < x) & (x < right) & (bottom < y) & (y < top)


def test_obstacles_leave_the_floor_that_walls_in_their_place_would(tmp_path):
    site = make_site(tmp_path, floor_plan(4, 3, walls=[(2, 0, 2.1, 2)]))
    cells = np.random.default_rng(0).choice(site.free.size, 12)
    free = site.free.copy()
    free.ravel()[cells] = False
    obstructed, wall_distance = with_obstacles(site, cells), wall_distances(free, site.grid.cell)
    assert np.array_equal(obstructed.free, free)
    assert np.array_equal(
        obstructed.floor, site.floor & (wall_distance >= site.scenario.clearance - 1e-9)
    )
    assert obstructed.wall_distance.clip(max=0.7) == pytest.approx(
        wall_distance.clip(max=0.7), abs=1e-6
    )


@pytest.mark.parametrize("planner", ["sweep", "bellman-ford"])
def test_a_box_on_a_lane_is_driven_round_and_its_floor_covered_once_it_has_gone(tmp_path, planner):
    events = [{"time": 0, "obstacle": box(1.75, 1.25, 2.25, 1.75), "lasts": 300}]
    keys = {"robots": fleet_at((0.5, 0.5, 0)), "events": events, "planner": planner}
    watch = Watch(make_site(tmp_path, floor_plan(4, 3), half_life=200, **keys))
    blocked = []
    watch.run(299, until=lambda: blocked.append(watch.states == ["blocked"]))
    assert 0 < sum(blocked) * 0.25 < 30
    assert not watch.swept_since(0)[within(watch.site, 1.75, 1.25, 2.25, 1.75)].any()
    assert watch.swept_since(0)[~within(watch.site, 1.55, 1.05, 2.45, 1.95)].mean() > 0.97
    watch.run(240)
    assert watch.swept_since(300)[within(watch.site, 1.55, 1.05, 2.45, 1.95)].mean() > 0.95
    assert not len(watch.fleet.obstacles[0])


def test_the_result_says_where_an_obstacle_stands(tmp_path, capsys):
    events = [{"time": 0, "obstacle": box(1.75, 1.25, 2.25, 1.75)}]
    scenario = write_scenario(
        tmp_path, floor_plan(4, 3), robots=fleet_at((0.5, 0.5)), events=events
    )
    assert main(["simulate", str(scenario), "--out", str(tmp_path / "out")]) == 0
    (place,) = read_summary(tmp_path / "out")["obstacles"]
    assert (place["x"], place["y"]) == pytest.approx((2, 1.5), abs=0.2)
    assert "not on the map stood at" in capsys.readouterr().err


def test_a_dead_robot_is_driven_round(tmp_path):
    keys = {"robots": fleet_at((0.5, 0.5, 0), (2, 1.5, 0)), "events": [{"time": 0, "fail": "tb2"}]}
    watch = Watch(make_site(tmp_path, floor_plan(4, 3), half_life=200, **keys))
    watch.run(300)
    assert watch.swept_since(0)[~within(watch.site, 1.6, 1.1, 2.4, 1.9)].mean() > 0.98


def test_the_floor_behind_a_closed_door_goes_to_the_robot_on_that_side(tmp_path):
    # The left room is the smaller, so its robot's region runs on through the door.
    floor = floor_plan(8, 3, walls=[(2, 0, 2.1, 1.1), (2, 1.9, 2.1, 3)])
    events = [{"time": 0, "obstacle": box(2, 1.1, 2.1, 1.9), "lasts": 400}]
    keys = {"robots": fleet_at((0.5, 0.5, 0), (7, 1.5, 0)), "events": events, "half_life": 200}
    watch = Watch(make_site(tmp_path, floor, **keys))

    def owns_beyond_the_door():
        return watch.fleet.outcomes[0].region.on_map(floor.shape)[:, 50:].any()

    watch.run(10)
    assert owns_beyond_the_door()
    assert watch.run(90, until=lambda: not owns_beyond_the_door())
    watch.run(5)
    assert (watch.owners_per_cell() == 1).all()
    watch.run(390 - watch.now)
    assert watch.swept_since(100)[~within(watch.site, 1.8, 0.9, 2.3, 2.1)].mean() > 0.97
    assert watch.run(4 * RETRY_S, until=owns_beyond_the_door)


def test_a_door_with_a_long_way_round_leaves_each_region_on_one_side(tmp_path):
    floor = floor_plan(4, 9, walls=[(1.5, 0, 1.6, 0.5), (1.5, 1.3, 1.6, 8)])
    events = [{"time": 0, "obstacle": box(1.5, 0.5, 1.6, 1.3)}]
    starts = fleet_at((0.7, 1, 0), (0.7, 8.5, 0), (3, 8, 0))
    watch = Watch(make_site(tmp_path, floor, robots=starts, events=events, half_life=200))

    def spans_the_door(outcome):
        beside = outcome.region.on_map(floor.shape)[:30]
        return beside[:, :20].any() and beside[:, 42:].any()

    watch.run(10)
    assert any(map(spans_the_door, watch.fleet.outcomes))
    assert watch.run(120, until=lambda: not any(map(spans_the_door, watch.fleet.outcomes)))


def test_a_closed_room_with_nobody_in_it_keeps_its_owner_and_is_tried_again(tmp_path):
    floor = floor_plan(5, 3, walls=[(3, 0, 3.1, 1.1), (3, 1.9, 3.1, 3)])
    events = [{"time": 0, "obstacle": box(3, 1.1, 3.1, 1.9), "lasts": 250}]
    watch = Watch(make_site(tmp_path, floor, robots=fleet_at((0.5, 0.5)), events=events))
    watch.run(249)
    assert (watch.owners_per_cell() == 1).all()
    assert watch.swept_since(100)[within(watch.site, 0, 0, 2.8, 3)].mean() > 0.97
    watch.run(300)
    assert watch.swept_since(250).mean() > 0.97


def test_a_controller_that_gives_up_twice_at_one_spot_has_met_something(tmp_path):
    site, pose = make_site(tmp_path, floor_plan(5, 3), robots=fleet_at((1, 1.5))), Pose(1, 1.5, 0)
    planner = LocalPlanner(site, 0, ProgressTracker)
    planner.follow(np.array([[1, 1.5], [4.5, 1.5]]))
    for now in (0, 5):
        assert not len(planner.obstacles.cells)
        planner.on_obstructed()
        planner.step(Situation(now, pose))
    felt = site.grid.centres_of(planner.obstacles.cells).mean(axis=0)
    assert felt == pytest.approx((1.33, 1.5), abs=0.05)
    assert np.hypot(*(planner.path.points - felt).T).min() > 0.177 + 0.05
    planner.step(Situation(5 + RETRY_S + 1, pose))
    assert not len(planner.obstacles.cells)


def test_a_robot_under_a_new_keep_out_leaves_by_the_shortest_way(tmp_path):
    # The nearest floor, as the crow flies, lies behind the wall.
    floor = floor_plan(5, 3, walls=[(2, 0, 2.05, 2.2)])
    zones = [{"name": "wet", "polygon": box(2, 0, 4, 1.5), "keepout": True}]
    watch = Watch(site := make_site(tmp_path, floor, robots=fleet_at((4.5, 2, 0)), zones=zones))
    watch.fleet.world.poses[0] = Pose(2.3, 0.9, 3.0)
    watch.fleet.apply(site)
    watch.run(1)
    assert watch.states == ["strayed"]
    assert watch.run(8, until=lambda: watch.states != ["strayed"])
    assert watch.truth[0].pose[:2] == pytest.approx((2.3, 1.75), abs=0.07)
    assert watch.run(300, until=lambda: watch.swept_since(0).mean() > 0.95)


def test_a_robot_that_is_carried_across_a_keep_out_does_not_drive_back_through_it(tmp_path):
    zones = [{"name": "stairs", "polygon": box(3, 0, 5, 3), "keepout": True}]
    follower = follower_of(
        make_site(tmp_path, floor_plan(8, 4), robots=fleet_at((1, 1)), zones=zones), 0
    )
    assert step(follower, 0, Pose(3.1, 1, 0)).status.state == "strayed"
    velocity, status, _ = step(follower, 10, Pose(6.5, 1, 3.1))
    assert (status.state, velocity.linear) == ("waiting", 0)


def test_a_shallow_thing_along_a_wall_is_seen_and_not_touched(tmp_path):
    events = [{"time": 0, "obstacle": box(1, 0, 2, 0.1)}]
    watch = Watch(make_site(tmp_path, floor_plan(3, 2), robots=fleet_at((1.5, 1)), events=events))
    watch.run(100)
    assert len(watch.fleet.obstacles[0])
