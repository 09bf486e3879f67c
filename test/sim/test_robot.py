"""The simulator runs what a robot on hardware does: restarts, backfill, reloads and actions."""

import itertools
import math

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.regions import spread_of
from support.watch import Watch

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.components.follower import FollowerOptions
from epc_coverage.robot.control.actions import Action

pytestmark = pytest.mark.usefixtures("little_annealing")
FLOOR, TWO = floor_plan(6, 3), fleet_at((1, 1, 0), (5, 2, 3))
RESTART = [{"time": 30, "fail": "tb1"}, {"time": 40, "recover": "tb1"}]


def field_of(watch, number):
    return watch.fleet.robots[number].coverage_map.replica.field.levels(watch.now)


def test_a_restarted_robot_gives_amcl_its_saved_pose_and_gets_its_field_back(tmp_path):
    watch = Watch(make_site(tmp_path, FLOOR, robots=TWO, events=RESTART, half_life=100))
    watch.run(39)
    before, stood_at = watch.fleet.robots[0], watch.truth[0].pose
    region = before.partition.agent.held
    watch.run(3)
    after = watch.fleet.robots[0]
    assert after is not before
    assert after.partition.agent.held == region
    assert (after.coverage_map.localisation.pose(), watch.truth[0].pose) == (None, stood_at)
    assert watch.run(5, until=lambda: watch.states[0] == "driving")
    watch.run(3)
    assert after.coverage_map.localisation.pose().distance_to(watch.truth[0].pose) < 1e-9
    truth = watch.field.field.levels(watch.now)
    # Only its own last seconds before the failure are in no checkpoint and no history.
    lost = watch.site.grid.area(np.abs(field_of(watch, 0) - truth) > 5)
    assert lost < 5 * watch.site.scenario.robots[0].sweep_rate
    assert watch.site.grid.area(truth > 5) > 5


def test_a_robot_that_was_wheeled_far_away_while_it_was_off_waits_for_a_pose(tmp_path):
    watch = Watch(make_site(tmp_path, floor_plan(9, 3), robots=TWO[:1], events=RESTART))
    watch.run(35)
    x = 0.5 if watch.truth[0].pose.x > 4.5 else 8.5
    watch.fleet.world.poses[0] = there = Pose(x, 1.5, 0)
    watch.run(40)
    assert (watch.truth[0].pose, watch.states) == (there, ["waiting"])
    assert "too far" in watch.fleet.robots[0].coverage_map.localisation.waiting_because


def test_an_outage_is_backfilled(tmp_path):
    outage = {"time": 10, "network": {"loss": 1}, "lasts": 12}
    watch = Watch(make_site(tmp_path, FLOOR, robots=TWO, events=[outage], half_life=100))
    watch.run(21)
    assert np.abs(field_of(watch, 0) - field_of(watch, 1)).max() > 50
    watch.run(5)
    for number in (0, 1):
        assert field_of(watch, number) == pytest.approx(watch.field.field.levels(watch.now))


@pytest.mark.parametrize("sensor", ["lidar_works", "odometry_works"])
def test_a_robot_whose_sensor_dies_stands_hands_over_its_floor_and_comes_back(tmp_path, sensor):
    watch = Watch(make_site(tmp_path, FLOOR, robots=TWO))
    watch.run(10)
    setattr(watch.fleet.hardware[0], sensor, False)
    watch.run(1)
    stood_at = watch.truth[0].pose
    watch.run(25)
    assert (watch.truth[0].pose, watch.states[0]) == (stood_at, "lost")
    assert not watch.fleet.outcomes[0].region.mask.any()
    assert (watch.owners_per_cell() == 1).all()
    setattr(watch.fleet.hardware[0], sensor, True)
    assert watch.run(15, until=lambda: watch.states[0] == "driving")


@pytest.mark.parametrize(("step", "speed"), [(0.25, 0.35), (0.5, 0.35), (3, 0.05)])
def test_driving_back_onto_the_start_is_not_taken_for_a_reset_of_odometry(tmp_path, step, speed):
    watch = Watch(
        make_site(tmp_path, FLOOR, robots=fleet_at((2, 1.5, 2.0), speed=speed), step=step)
    )
    watch.run(60)
    watch.command(0, "recall")
    assert watch.run(300, until=lambda: watch.states == ["parked"])
    watch.run(10)
    believed = watch.fleet.robots[0].coverage_map.localisation.pose()
    assert believed == watch.truth[0].pose == pytest.approx((2, 1.5, 2.0), abs=0.03)


@pytest.mark.parametrize("events", [[], RESTART], ids=["one field", "a field each"])
def test_a_fleet_takes_a_keep_out_and_its_end_in_place(tmp_path, events):
    def site_with(*zones):
        return make_site(tmp_path, FLOOR, robots=TWO, events=events, zones=list(zones))

    wet = {"name": "wet", "polygon": [[2, 0], [4, 0], [4, 2], [2, 2]], "keepout": True}
    watch, closed = Watch(site_with()), site_with(wet)
    watch.run(35)
    second, swept = watch.fleet.robots[1], watch.site.on_map(field_of(watch, 1) > 0)
    watch.fleet.apply(closed)
    assert np.array_equal(field_of(watch, 1) > 0, swept.ravel()[closed.cells] > 0)
    watch.run(20)
    owners = sum(outcome.region.on_map(closed.grid.shape) for outcome in watch.fleet.outcomes)
    assert np.array_equal(owners, closed.floor)

    def is_inside():
        return not all(closed.free[closed.grid.cell_at(*b.pose[:2])] for b in watch.truth)

    assert not watch.run(100, until=is_inside)
    watch.fleet.apply(watch.site)
    reopened = watch.now
    assert watch.run(200, until=lambda: watch.swept_since(reopened).mean() > 0.95)
    assert watch.fleet.robots[1] is second


def test_robots_on_different_revisions_keep_their_regions_until_all_have_it(tmp_path):
    ward = {"name": "ward", "polygon": [[0, 0], [1.5, 0], [1.5, 3], [0, 3]], "half_life": 600}
    watch = Watch(make_site(tmp_path, FLOOR, robots=TWO, events=[{"time": 0, "network": {}}]))
    revised = make_site(tmp_path, FLOOR, robots=TWO, zones=[ward])
    watch.run(10)
    held = [robot.partition.agent.held for robot in watch.fleet.robots]
    watch.fleet.robots[0].apply(revised, watch.now)
    assert not watch.run(40, until=lambda: watch.states[1] == "waiting")
    assert [robot.partition.agent.held for robot in watch.fleet.robots] == held
    assert watch.states[0] == "driving"
    watch.fleet.robots[1].apply(revised, watch.now)
    watch.run(10)
    assert spread_of(revised, watch.fleet.outcomes) < 0.02


def test_through_the_action_servers_a_robot_covers_docks_and_backs_off(tmp_path):
    robots = fleet_at((2, 1.5, 0), dock=[0.19, 1.5, math.pi], battery={"charge_time": 20})
    site = make_site(
        tmp_path, FLOOR, robots=robots, events=[{"time": 60, "drain": "tb1", "to": 0.05}]
    )
    watch, states = Watch(site, options=FollowerOptions(uses_nav2=True, base_docks=True)), []
    watch.run(30)
    assert watch.swept_since(0).mean() > 0.12
    controller = watch.fleet.hardware[0].servers[Action.FOLLOW_PATH]
    controller.is_up = False
    watch.run(5)
    assert watch.states == ["waiting"]
    controller.is_up = True
    watch.run(150, until=lambda: states.extend(watch.states))
    told = [state for state, _ in itertools.groupby(states) if state not in ("waiting", "blocked")]
    assert told[:6] == ["driving", "homing", "docking", "charging", "undocking", "driving"]
