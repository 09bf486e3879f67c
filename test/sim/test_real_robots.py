"""Whole robots in realistic conditions: lost, wedged, blinded, bumped, and among people."""

import math
from unittest import mock

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site, write_map
from support.watch import Watch

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation.supervisor import InitialPose, Spread
from epc_coverage.robot.navigation.hazard_map import BUMP_S

pytestmark = pytest.mark.usefixtures("little_annealing")
# No two places look alike.
FLAT = floor_plan(
    7, 4, walls=[(3, 0, 3.1, 2.6), (0, 3.2, 1, 4), (5, 1.5, 5.6, 1.9), (6.2, 3, 7, 4)]
)
BARE_ROOM = floor_plan(5, 3)
either_conditions = pytest.mark.parametrize("conditions", ["ideal", "realistic"])


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def watch_of(folder, floor=FLAT, starts=((1, 1, 0),), seed=0, **keys):
    keys = {"conditions": "realistic", "margin": 0.1, "robots": fleet_at(*starts)} | keys
    return Watch(make_site(folder, floor, half_life=200, **keys), seed)


def status(watch, robot=0):
    return watch.truth[robot].status


def pose_error(watch):
    believed = watch.fleet.believed
    return believed[0].pose.distance_to(watch.truth[0].pose) if believed else math.inf


def steps(watch, seconds):
    for _ in range(round(seconds / 0.25)):
        watch.run(0.1)
        yield watch.now


def test_scans_take_the_localisers_error_down_to_two_centimetres(tmp_path):
    watch = watch_of(tmp_path)
    errors = [pose_error(watch) for _ in steps(watch, 120)]
    assert 0.002 < np.percentile(errors, 95) < 0.025


def test_in_a_bare_corridor_the_localiser_keeps_odometry_from_drifting(tmp_path):
    conditions = {"odometry_scale_error": 0.05}
    watch = watch_of(tmp_path, floor_plan(40, 1), [(8, 0.5, 0)], conditions=conditions)
    errors = [pose_error(watch) for _ in steps(watch, 100)]
    assert abs(watch.truth[0].pose.x - 8) > 5
    assert np.mean(errors) < 0.1
    assert max(errors) < 0.25


@either_conditions
def test_a_carried_robot_stands_earns_nothing_and_finds_itself(tmp_path, conditions):
    events = [{"time": 10, "carry": "tb1", "to": [4.2, 1, 1]}]
    watch = watch_of(tmp_path, events=events, conditions=conditions)
    watch.run(10.5)
    for _ in steps(watch, 2):
        assert (status(watch).state, status(watch).cause) == ("lost", "lifted")
        assert not watch.fleet.believed[0].status.covering
        assert watch.truth[0].pose == pytest.approx((4.2, 1, 1), abs=1e-6)
    assert watch.run(10, until=lambda: status(watch).state == "driving")
    watch.run(20)
    assert pose_error(watch) < 0.04


@pytest.mark.parametrize("to", [(4.2, 1, 1), (4, 3.3, -2), (2.2, 2.4, 0.5)])
def test_without_a_wheel_drop_sensor_the_scans_tell_of_a_carry(tmp_path, to):
    watch = watch_of(tmp_path, events=[{"time": 10, "carry": "tb1", "to": list(to)}])
    with mock.patch("epc_coverage.sim.event_player.CARRY_S", 0.0):
        watch.run(10.25)
    watch.fleet.world.lifted.clear()
    assert watch.run(4, until=lambda: status(watch).state == "lost")
    watch.run(0.5)
    assert math.dist(watch.truth[0].pose[:2], to[:2]) < 1
    assert watch.run(
        15, until=lambda: status(watch).state == "driving" and pose_error(watch) < 0.05
    )


def test_a_robot_that_was_moved_while_it_was_off_does_not_trust_its_saved_pose(tmp_path):
    events = [
        {"time": 1, "fail": "tb1"},
        {"time": 2, "carry": "tb1", "to": [2.2, 0.5, 0]},
        {"time": 6, "recover": "tb1"},
    ]
    # From both places, the long wall to the right looks the same.
    watch = watch_of(tmp_path, starts=[(3.8, 0.5, 0)], events=events)
    watch.run(6)
    assert watch.run(8, until=lambda: status(watch).state == "lost")
    assert watch.run(
        20, until=lambda: status(watch).state == "driving" and pose_error(watch) < 0.05
    )


def test_a_rough_pose_from_an_operator_decides_between_places_that_look_alike(tmp_path):
    watch = watch_of(tmp_path, BARE_ROOM, events=[{"time": 1, "carry": "tb1", "to": [1, 1, 0.3]}])
    watch.run(10)
    rough = Pose(1.5, 1.45, 0.6)
    # A localiser that keeps to what it is told.
    watch.fleet.hardware[0].amcl.on_initial_pose(InitialPose(10, rough, Spread(0.01, 0.01), ""))
    watch.fleet.robots[0].coverage_map.localisation.on_operator(rough, watch.now)
    assert watch.run(
        15, until=lambda: status(watch).state == "driving" and pose_error(watch) < 0.05
    )


def test_where_two_places_fit_it_hands_over_its_floor_and_waits_for_a_pose(tmp_path):
    events = [{"time": 10, "carry": "tb1", "to": [0.6, 0.6, 1]}, {"time": 60, "locate": "tb1"}]
    watch = watch_of(tmp_path, BARE_ROOM, [(1, 1.5, 0), (4, 1.5, 0)], events=events)
    watch.run(59)
    assert status(watch).state == "lost"
    assert math.dist(watch.truth[0].pose[:2], (0.6, 0.6)) < 0.01
    assert watch.fleet.outcomes[1].region.on_map(watch.site.grid.shape)[watch.site.floor].all()
    assert watch.run(15, until=lambda: status(watch).state == "driving")
    assert pose_error(watch) < 0.05


def test_a_robot_that_is_set_down_in_a_shut_room_says_so(tmp_path):
    floor = floor_plan(7, 4, free=[(0, 0, 3, 4), (4.5, 0, 7, 1.5), (6, 0, 7, 3)])
    watch = watch_of(tmp_path, floor, events=[{"time": 5, "carry": "tb1", "to": [5, 0.8, 0]}])
    watch.run(30)
    assert (status(watch).state, status(watch).cause) == ("lost", "off_floor")


def test_moved_furniture_is_neither_touched_nor_taken_for_being_lost(tmp_path):
    moved = floor_plan(7, 4, walls=[(3, 0, 3.1, 2.6), (0, 3.1, 1.1, 4), (4.2, 2, 4.8, 2.4)])
    write_map(tmp_path, moved, name="now")
    watch = watch_of(tmp_path, starts=[(4, 1, 0)], conditions={"true_map": "now.yaml"})
    assert "lost" not in {status(watch).state for _ in steps(watch, 300)}
    assert watch.swept_since(0).mean() > 0.85


@either_conditions
@pytest.mark.parametrize("time", [9, 14.5])
def test_a_wedged_robot_backs_off_asks_for_help_and_goes_on_once_free(tmp_path, conditions, time):
    events = [{"time": time, "wedge": "tb1", "lasts": 40}]
    watch = watch_of(tmp_path, starts=[(1, 1, 0), (6, 1, 0)], events=events, conditions=conditions)
    watch.run(time)
    assert watch.run(15, until=lambda: status(watch).state == "stuck")
    assert (status(watch).cause, status(watch).on_duty) == ("wedged", False)
    assert pose_error(watch) < 0.1
    watch.run(10)
    assert not watch.fleet.outcomes[0].region.mask.any()
    assert watch.run(60, until=lambda: status(watch).state == "driving")


@pytest.mark.parametrize("time", [3.0, 3.25, 8, 11.5])
def test_a_blinded_robot_never_speeds_up(tmp_path, time):
    watch = watch_of(tmp_path, events=[{"time": time, "blind": "tb1", "lasts": 5}])
    watch.run(time - 0.25)
    speeds = [watch.fleet.world.velocities[0].linear]
    speeds += [watch.fleet.world.velocities[0].linear for _ in steps(watch, 4)]
    # The command that was on its way when the lidar fell silent is still obeyed.
    assert max(speeds[1:]) <= speeds[0] + 1e-9
    assert speeds[-1] == 0
    assert (status(watch).state, status(watch).cause) == ("lost", "silent_lidar")
    assert watch.run(5, until=lambda: status(watch).state == "driving")


@either_conditions
def test_a_cliff_is_shared_kept_through_a_restart_and_never_tried_again(tmp_path, conditions):
    events = [
        {"time": 0, "drop": box(2, 0, 3, 1.2)},
        {"time": 250, "fail": "tb1"},
        {"time": 255, "recover": "tb1"},
    ]
    starts = [(1, 1, 0), (4, 1, 0)]
    watch = watch_of(tmp_path, BARE_ROOM, starts, events=events, conditions=conditions)
    causes = {status(watch, robot).cause for _ in steps(watch, 249) for robot in (0, 1)}
    assert "cliff" in causes
    known = [robot.follower.mission.hazards.cells.tolist() for robot in watch.fleet.robots]
    assert known[0] == known[1]
    spots = watch.site.grid.centres_of(np.array(known[0]))
    assert (np.abs(spots - (2.5, 0.6)) < (0.56, 0.66)).all()
    watch.run(10)
    assert set(watch.fleet.robots[0].follower.mission.hazards.cells) >= set(known[0])
    assert watch.swept_since(0).mean() > 0.8
    for robot in (0, 1):
        watch.command(robot, "forget")
    assert not len(watch.fleet.robots[0].follower.mission.hazards.cells)


@either_conditions
def test_a_low_obstacle_is_felt_passed_and_forgotten_in_time(tmp_path, conditions):
    events = [{"time": 0, "obstacle": box(1.5, 1, 2, 1.5), "low": True, "lasts": 150}]
    watch = watch_of(
        tmp_path, floor_plan(3.5, 2.5), [(0.5, 0.5, 0)], 0, events=events, conditions=conditions
    )
    assert "bumped" in {status(watch).cause for _ in steps(watch, 150)}
    assert watch.swept_since(0).mean() > 0.8
    hazards = watch.fleet.robots[0].follower.mission.hazards
    assert hazards.own.bumps
    hazards.expire(watch.now + BUMP_S, is_shut_in=False)
    assert not len(hazards.cells)


def test_a_robot_deep_in_a_keep_out_stands_and_one_that_grazed_it_creeps_out(tmp_path):
    zones = [{"name": "stairs", "rect": [3.5, 2.4, 6, 4], "keepout": True}]
    events = [
        {"time": 5, "carry": "tb1", "to": [4.5, 3.3, 0]},
        {"time": 5, "locate": "tb1"},
        {"time": 30, "carry": "tb1", "to": [3.6, 3.3, 0]},
        {"time": 30, "locate": "tb1"},
    ]
    watch = watch_of(tmp_path, zones=zones, events=events)
    watch.run(29)
    assert (status(watch).state, status(watch).cause) == ("stuck", "in_keepout")
    assert watch.truth[0].pose == pytest.approx(Pose(4.5, 3.3, 0), abs=1e-6)
    assert watch.run(10, until=lambda: status(watch).state == "strayed")
    while status(watch).state == "strayed":
        assert watch.fleet.world.velocities[0].linear <= 0.1 + 0.125
        watch.run(0.1)
    assert watch.truth[0].pose.x < 3.3


def test_people_are_passed_slowly_and_leave_no_trace(tmp_path):
    watch = watch_of(tmp_path, starts=[(1, 1, 0), (6, 1, 0)], people=2)
    watch.run(10)
    regions, beside, world = watch.fleet.outcomes, [], watch.fleet.world
    for _ in steps(watch, 400):
        for n, robot in enumerate(watch.fleet.robots):
            for person in robot.follower.mission._planner.scene.people:
                ahead = world.poses[n].inverse().compose(Pose(person.x, person.y, 0))
                if ahead.x > 0 and math.hypot(*ahead[:2]) < 0.7:
                    beside.append(world.velocities[n].linear)
    assert len(beside) > 20
    assert np.mean(beside) < 0.15
    assert all(now is before for now, before in zip(watch.fleet.outcomes, regions, strict=True))
    assert watch.swept_since(0).mean() > 0.99


@either_conditions
def test_a_robot_docks_and_charges(tmp_path, conditions):
    robots = fleet_at((2, 2, 0), dock=[1, 0.2, -1.571], battery={"start": 0.05})
    watch = watch_of(tmp_path, robots=robots, conditions=conditions)
    assert watch.run(40, until=lambda: status(watch).state == "charging")
    assert {status(watch).state for _ in steps(watch, 20)} == {"charging"}


@either_conditions
def test_a_box_on_the_way_to_the_dock_is_reported_and_not_driven_through(tmp_path, conditions):
    robots = fleet_at((2, 2.5, -1.571), dock=[2, 0.25, -1.571], battery={"start": 0.06})
    events = [{"time": 0, "obstacle": box(1.8, 0.4, 2.2, 0.7), "lasts": 50}]
    watch = watch_of(tmp_path, BARE_ROOM, robots=robots, events=events, conditions=conditions)
    assert watch.run(40, until=lambda: status(watch).cause == "cannot_dock")
    assert watch.run(80, until=lambda: status(watch).state == "charging")


@either_conditions
@pytest.mark.slow
def test_robots_that_cannot_hear_each_other_get_through_a_corridor(tmp_path, conditions):
    floor = floor_plan(9, 3, free=[(0, 0, 3, 3), (3, 1.05, 6, 1.95), (6, 0, 9, 3)])
    starts = [(1, 1, 0), (8, 2, 0), (2, 2, 0), (7, 1, 0)]
    events = [{"time": 5, "network": {"cut_off": ["tb2", "tb4"]}}]
    watch = watch_of(tmp_path, floor, starts, events=events, margin=0.15, conditions=conditions)
    states = [state for _ in steps(watch, 500) for state in watch.states]
    assert states.count("driving") > 0.75 * len(states)


def test_a_lost_robots_fit_does_not_slide_into_a_corner_that_looks_alike(tmp_path):
    room = floor_plan(8, 5, walls=[(4.3, 0, 4.4, 5), (4.4, 2.7, 5.45, 2.8), (6.2, 2.7, 8, 2.8)])
    watch = watch_of(tmp_path, room, starts=[(5.45, 1.05, 3.14)])
    watch.command(0, "pause")
    watch.run(2)
    watch.fleet.robots[0].coverage_map.localisation.on_found(Pose(5.38, 1.04, 1.85))
    assert watch.run(5, until=lambda: status(watch).state == "lost")
    for _ in steps(watch, 200):
        assert status(watch).state == "lost" or pose_error(watch) < 0.2


@pytest.mark.parametrize("yaw", [-1.57, 3.14])
def test_coming_upon_the_place_of_a_shelf_that_has_gone_is_not_being_lost(tmp_path, yaw):
    now = floor_plan(16, 12, walls=[(6.2, 3.4, 7, 4.2), (8.8, 3.2, 9.1, 3.5)])
    mapped = floor_plan(16, 12, walls=[(7.4, 3.7, 8, 4.3)])
    conditions = {"true_map": str(write_map(tmp_path, now, name="now"))}
    watch = watch_of(tmp_path, mapped, [(8.35, 2.2, yaw)], conditions=conditions)
    watch.run(1)
    mission = watch.fleet.robots[0].follower.mission
    mission.on_lost(watch.now)
    mission.follow(np.linspace((8.35, 2.2), (8.35, 6), 77))
    assert watch.run(25, until=lambda: watch.truth[0].pose.y > 5.5 or status(watch).state == "lost")
    assert status(watch).state != "lost"
