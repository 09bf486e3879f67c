"""What the follower adds when Nav2's velocities pass through it, and its paths are in odom."""

import math

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.follower import command
from support.nav2.modelled_fleet import DIRECT, RELAYED, ModelledFleet
from support.nav2.paths import MISLEADING, assert_followed

from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.geometry.rasterise import overlapped_cells
from epc_coverage.robot.control.actions import CancelGoals
from epc_coverage.robot.messages import BUMPED, STUCK, Touch
from epc_coverage.world.obstruction import NO_CELLS

LINE = [(1, 1), (5, 1)]
both = pytest.mark.parametrize("options", [RELAYED, DIRECT], ids=["relayed", "direct"])


def on_a_line(folder, options=RELAYED, path=LINE, **keys):
    site = make_site(folder, floor_plan(6, 3), robots=fleet_at((1, 1, 0), **keys), margin=0.1)
    fleet = ModelledFleet(site, options=options)
    fleet.robots[0].mission.follow(np.array(path, float))
    return fleet, fleet.robots[0]


def play(fleet, seconds, until=lambda: False):
    for _ in range(round(seconds * 4)):
        fleet.step()
        if until():
            return True
    return False


@pytest.mark.parametrize(
    ("wanted", "passed"),
    [
        ((0.2, -1.0), (0.2, -1.0)),
        ((0.7, 1.0), (0.35, 0.5)),
        ((0.3, -3.0), (0.15, -1.5)),
        ((0.0, 2.0), (0.0, 1.5)),
        ((-0.7, 0.0), (-0.35, 0.0)),
        ((math.nan, 0.0), STILL),
    ],
)
def test_a_velocity_is_slowed_along_its_arc(tmp_path, wanted, passed):
    fleet, robot = on_a_line(tmp_path)
    play(fleet, 2)
    assert robot.follower.base.relay(Velocity(*wanted), fleet.now) == [pytest.approx(passed)]


@pytest.mark.parametrize("reason", ["pause", "bump", "cliff", "lift", "silence"])
def test_nothing_is_passed_on_from_the_moment_that_the_robot_must_stand(tmp_path, reason):
    fleet, robot = on_a_line(tmp_path)
    play(fleet, 2)
    felt = {"bump": Touch(bumps=(0.0,)), "cliff": Touch(cliffs=(1.0,)), "lift": Touch(lifted=True)}
    if reason == "pause":
        command(robot.follower, "pause")
    elif reason in felt:
        robot.follower.on_touch(felt[reason])
    now = fleet.now + (0.5 if reason == "silence" else 0.0)
    assert robot.follower.base.relay(Velocity(0.3, 0.1), now) == [STILL]


def test_a_slow_turn_rate_holds_on_curves_and_the_path_is_still_driven(tmp_path):
    path = MISLEADING["short lanes"][1]
    fleet, robot = on_a_line(tmp_path, path=path, turn_rate=0.6)
    fleet.finish([])
    assert_followed(path, robot.poses)
    assert max(abs(sent.angular) for sent in robot.commands) == pytest.approx(0.6)


def test_a_speed_limit_is_kept_smoothly_and_cancels_nothing(tmp_path, monkeypatch):
    fleet, robot = on_a_line(tmp_path)
    play(fleet, 2)
    serve, served = robot.serve, []
    monkeypatch.setattr(robot, "serve", lambda *given: served.append(given[1]) or serve(*given))
    robot.mission._planner.speed_limit = 0.12
    play(fleet, 6)
    assert robot.speeds[-80:] == pytest.approx([0.12] * 80)
    assert not any(isinstance(request, CancelGoals) for request in served)


def test_a_controller_that_falls_silent_leaves_the_robot_standing_and_not_stuck(tmp_path):
    fleet, robot = on_a_line(tmp_path)
    play(fleet, 2)
    robot.model.drop_path()
    robot.serve = lambda *_: None
    assert play(fleet, 0.75, until=lambda: robot.commands[-1] == STILL)
    assert not play(fleet, 14, until=lambda: robot.commands[-1] != STILL)


@both
def test_after_a_bump_it_backs_off_and_goes_round(tmp_path, options):
    fleet, robot = on_a_line(tmp_path, options)
    shoe = overlapped_cells([(2.5, 0.9), (2.6, 0.9), (2.6, 1.1), (2.5, 1.1)], fleet.site.grid)
    fleet.world.place_hazards(np.flatnonzero(shoe), NO_CELLS)
    assert play(fleet, 10, until=lambda: robot.status.cause == BUMPED)
    bumped_at = robot.base.pose.x
    assert play(fleet, 3, until=lambda: robot.base.pose.x < bumped_at - 0.02)
    assert play(fleet, 60, until=lambda: robot.base.pose.x > 4.8)


def test_a_wedged_robot_is_stuck_within_15_s_and_finds_out_when_it_is_free(tmp_path):
    fleet, robot = on_a_line(tmp_path)
    play(fleet, 2)
    # As the fit would, which AMCL's fixes stand in for here.
    fleet.beacons = lambda beacons=fleet.beacons: beacons(true=True)
    fleet.world.wedged = {0}
    assert play(fleet, 15, until=lambda: robot.status.state == STUCK)
    fleet.world.wedged = set()
    assert play(fleet, 60, until=lambda: robot.base.pose.x > 4.8)


@pytest.mark.parametrize(("options", "off"), [(RELAYED, 0.0), (DIRECT, 0.08)])
def test_only_a_path_in_odom_is_driven_by_the_followers_own_pose(tmp_path, options, off):
    fleet, robot = on_a_line(tmp_path, options)
    robot.amcl_error = Pose(0.0, -0.08, 0.0)
    assert play(fleet, 20, until=lambda: robot.base.pose.x > 4)
    assert robot.base.pose.y == pytest.approx(1 + off, abs=0.005)


def test_a_leg_is_sent_again_when_odometry_has_drifted_and_only_then(tmp_path):
    fleet, robot = on_a_line(tmp_path)
    fleet.beacons = lambda beacons=fleet.beacons: beacons(true=True)
    play(fleet, 1)
    for aside, legs in ((0.01, 1), (0.01, 2), (0.0, 2)):
        fleet.world.carry(0, robot.base.pose._replace(y=robot.base.pose.y + aside))
        play(fleet, 0.5)
        assert len(robot.legs) == legs
    assert play(fleet, 20, until=lambda: robot.base.pose.x > 3)
    assert robot.base.pose.y == pytest.approx(1, abs=0.003)
