"""Hours, orders and zones for some robots only, as a simulated fleet keeps to them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.watch import Watch
from support.wing import BACK, FRONT, NARROW, WIDE, WING

from benchmarks.rigs.annealing import little_annealing
from benchmarks.rigs.random_rules import saved_anew
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.orders import Order, OrderBook
from epc_coverage.robot.storage.checkpoints import CheckpointStore
from epc_coverage.world.building import build_site
from epc_coverage.world.zone_cells import zone_cells

DOCK = [0.25, 1.2, 3.14]


@pytest.fixture(autouse=True)
def quickly():
    with little_annealing():
        yield


def watching(tmp_path, plan=WING, **keys):
    return Watch(make_site(tmp_path, plan, timezone="UTC", half_life=300, **keys))


def furthest_east(watch, seconds):
    xs = []
    watch.run(seconds, until=lambda: xs.append(max(pose.x for pose in watch.fleet.world.poses)))
    return max(xs)


def share_swept(watch, zone, since):
    site = watch.site
    inside = zone_cells(next(z for z in site.scenario.zones if z.name == zone), site.grid)
    return watch.swept_since(since)[inside.ravel()[site.cells]].mean()


def test_a_robot_is_out_from_behind_a_room_before_that_closes_and_is_back_when_it_opens(tmp_path):
    zones = [FRONT | {"hours": "00:03-00:02"}, BACK]
    watch = watching(tmp_path, robots=fleet_at((5.5, 1.2), dock=DOCK), zones=zones)
    assert watch.run(60, until=lambda: watch.states == ["leaving"])
    watch.run(119 - watch.now)
    assert furthest_east(watch, 60) < 3.05 - 0.177
    assert watch.states == ["driving"]
    assert watch.run(200, until=lambda: share_swept(watch, "back", 180) > 0.95)


def test_outside_the_sites_hours_robots_go_home_and_start_the_next_shift_full(tmp_path):
    battery = {"runtime": 3000, "charge_time": 100, "start": 0.5}
    robots = [*fleet_at((2, 1.2), dock=DOCK, battery=battery), {"name": "b", "start": [2.4, 0.4]}]
    watch = watching(tmp_path, robots=robots, hours="00:03-00:01")
    watch.run(60.5)
    assert not watch.run(119, until=lambda: any(beacon.status.covering for beacon in watch.truth))
    assert [(b.status.state, b.status.cause) for b in watch.truth] == [
        ("charging", "off_hours"),
        ("standby", "off_hours"),
    ]
    assert watch.fleet.world.batteries.charges[0] == 1
    assert watch.run(15, until=lambda: watch.states == ["driving"] * 2)


def test_an_order_reaches_a_robot_that_was_off_and_survives_its_restart(tmp_path):
    events = [
        *({"time": time, "fail": "tb1"} for time in (1, 40)),
        {"time": 3, "close": "back"},
        *({"time": time, "recover": "tb1"} for time in (6, 42)),
        {"time": 39, "fail": "tb2"},
        {"time": 100, "open": "back"},
    ]
    watch = watching(tmp_path, robots=fleet_at((5.5, 1.2), (0.4, 0.4)), zones=[BACK], events=events)
    watch.run(38)
    assert furthest_east(watch, 61) < 4.65 - 0.177
    assert watch.run(150, until=lambda: share_swept(watch, "back", 100) > 0.9)


def test_a_robot_whose_start_is_closed_is_recalled_to_a_place_outside(tmp_path):
    events = [{"time": 0, "close": "back"}, {"time": 2, "recall": "all"}]
    watch = watching(tmp_path, robots=fleet_at((5.5, 1.2)), zones=[BACK], events=events)
    assert watch.run(60, until=lambda: watch.states == ["parked"])
    assert watch.truth[0].pose.x < 4.65 - 0.177


@pytest.mark.parametrize("planner", ["sweep", "bellman-ford"])
def test_a_zone_that_is_ordered_cleaned_is_covered_before_anything_else(tmp_path, planner):
    keys = {"zones": [BACK], "events": [{"time": 5, "clean": "back"}], "planner": planner}
    watch = watching(tmp_path, robots=fleet_at((0.5, 0.5)), **keys)
    assert watch.run(110, until=lambda: share_swept(watch, "back", 5) > 0.97)
    # The rest has had no more than what was planned already, and the way there.
    assert watch.swept_since(5).mean() < 0.6


def test_books_agree_on_the_last_order_whatever_they_hear_first_and_count_each_once():
    store = CheckpointStore(memory={})
    orders = [Order(1, "a", "close", "x"), Order(2, "b", "open", "x")]
    books = OrderBook(store), OrderBook()
    books[0].merge(orders)
    books[1].merge(orders[::-1])
    assert books[0].in_force == books[1].in_force
    books[0].give("close", "x", 3, "a")
    assert not books[0].closed
    # By a clock that is far behind.
    books[0].give("close", "x", 0, "c")
    assert OrderBook(store).closed == {"x"}


@pytest.mark.parametrize("conditions", ["ideal", "realistic"])
def test_no_part_of_a_body_is_too_fast_in_a_slow_zone(tmp_path, conditions):
    zones = [{"name": "slow", "rect": [1.5, 0, 2.2, 1.2], "speed": 0.1}]
    watch = watching(
        tmp_path,
        floor_plan(4, 1.2),
        robots=fleet_at((0.5, 0.6)),
        zones=zones,
        conditions=conditions,
    )
    world, seen = watch.fleet.world, []
    watch.run(60, until=lambda: seen.append((world.poses[0].x, world.velocities[0].linear)))
    x, speed = np.transpose(seen)
    assert 0.09 < speed[(x > 1.5 - 0.177) & (x < 2.2 + 0.177)].max() <= 0.1 + 1e-6
    assert speed.max() > 0.3


def test_the_narrow_robot_serves_the_rooms_and_the_wide_one_stays_out(tmp_path):
    watch, wide_at = watching(tmp_path, robots=[NARROW, WIDE], zones=[BACK]), []
    watch.run(200, until=lambda: wide_at.append(watch.truth[1].pose.x))
    assert max(wide_at) < 3
    assert watch.swept_since(0).mean() > 0.98


def test_a_paused_robot_has_no_floor_unless_all_are_paused(tmp_path):
    watch = watching(tmp_path, robots=fleet_at((0.5, 0.5), (2, 0.5), (5.5, 2)))

    def who_has_floor():
        watch.run(8)
        assert (watch.owners_per_cell() == 1).all()
        return [bool(outcome.region.mask.any()) for outcome in watch.fleet.outcomes]

    watch.run(5)
    for robot in range(3):
        watch.command(robot, "pause")
    assert who_has_floor() == [True] * 3
    watch.command(0, "resume")
    watch.command(1, "resume")
    assert who_has_floor() == [True, True, False]
    watch.command(1, "recall")
    assert who_has_floor() == [True, False, False]


def test_the_field_the_region_and_a_cliff_carry_over_to_a_map_saved_anew(tmp_path):
    watch = watching(
        tmp_path, robots=fleet_at((0.5, 0.5), (5.5, 2)), events=[{"time": 0, "locate": "tb1"}]
    )
    watch.run(30)
    robot, old = watch.fleet.robots[0], watch.site
    robot.follower.mission.hazards.mark(30, np.empty((0, 2)), np.array([[2.52, 2.32]]))
    levels = robot.coverage_map.replica.field.levels(30)
    area = robot.partition.agent.held.mask.sum()
    new = saved_anew(old, tmp_path, np.random.default_rng(0))
    watch.fleet.apply(new)
    assert new.grid != old.grid
    assert robot.coverage_map.replica.field.levels(30) == pytest.approx(levels)
    assert robot.partition.agent.held.mask.sum() == area
    (cliff,) = new.grid.centres_of(robot.follower.mission.hazards.cells)
    assert math.dist(cliff, (2.52, 2.32)) < 0.04
    assert watch.run(150, until=lambda: watch.swept_since(0).mean() > 0.97)


def test_a_robot_charges_where_an_edit_has_put_its_dock(tmp_path):
    watch = watching(tmp_path, robots=fleet_at((1, 1.2), dock=DOCK))
    watch.command(0, "recall")
    assert watch.run(30, until=lambda: watch.states == ["parked"])
    scenario = watch.site.scenario
    moved = replace(scenario.robots[0], dock=(2.0, 0.25, -1.57))
    watch.fleet.apply(build_site(replace(scenario, robots=(moved,))))
    watch.run(45)
    assert watch.states == ["parked"]
    assert watch.truth[0].pose.distance_to(Pose(*moved.dock)) < 0.03
