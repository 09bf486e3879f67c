"""Each model's stand-in, over DDS: the robot covers a room, docks and undocks."""

import contextlib
import json
import math
import subprocess
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy")

from support.floors import floor_plan, make_site
from support.gazebo import judge
from support.models.bringups import BURGER, TURTLEBOT2, TURTLEBOT4, WAFFLE_PI
from support.models.launched import Launched
from support.models.stand_in import StandIn
from support.ros import Probe, python_process

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.control.actions import Action
from epc_coverage.scenario.robot_spec import robot_of_model

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("actions", "kobuki_actions", "create3_actions", "tf_messages"),
    pytest.mark.usefixtures("little_annealing"),
]

ROOM = floor_plan(2.2, 1.5, walls=[(1.9, 1.2, 2.2, 1.5)])
DOCK = [0.3, 0.7, math.pi]


@pytest.fixture
def launch(tmp_path, monkeypatch):
    monkeypatch.setattr("epc_coverage.ros.adapters.cmd_vel._SHUTDOWN_PERIOD_S", 0)

    def launch(bringup, arguments, keys=(), **robots_keys):
        robot = {
            "name": "tb1",
            "model": bringup.model,
            "dock": DOCK,
            "namespace": bringup.namespace,
        }
        site = make_site(tmp_path, ROOM, robots=[robot | robots_keys], margin=0.09, **dict(keys))
        # The scenario may be wrong about the lidar, but the robot is as it comes.
        real = replace(robot_of_model("tb1", bringup.model), start=DOCK, dock=DOCK)
        probe = stack.enter_context(Probe(site))
        world = replace(site, scenario=replace(site.scenario, robots=(real,)))
        stand_in = stack.enter_context(StandIn(probe, world, bringup))
        return site, stand_in, Launched(probe, stand_in, tmp_path, **arguments)

    with contextlib.ExitStack() as stack:
        yield launch


def visited(site, robot):
    path = np.array(
        [beacon.pose[:2] for beacon in robot.truth if beacon.status.covering] or [(9, 9)]
    )
    return judge.visited(site, site.scenario.robots[0], path).sum() / site.coverable.sum()


def cover_dock_and_undock(site, stand_in, robot):
    robot.run_until(lambda: robot.status.state == "undocking")
    assert not any(message.data for message in robot.tool)
    robot.run_until(lambda: len(robot.truth) % 50 == 0 and visited(site, robot) > 0.9, 200)
    assert robot.tool[-1].data
    robot.order("recall")
    robot.run_until(lambda: robot.status.state == "parked", 120)
    assert stand_in.is_docked
    assert not robot.tool[-1].data
    assert robot.status.charge == pytest.approx(stand_in.world.batteries.charges[0], abs=0.01)
    robot.order("resume")
    robot.run_until(lambda: robot.status.state == "driving")
    assert stand_in.pose.distance_to(Pose(*DOCK)) > 0.2
    assert stand_in.actions[Action.DOCK].goals
    assert Action.UNDOCK not in stand_in.actions or stand_in.actions[Action.UNDOCK].successes == 2
    assert not stand_in.bypassing


def resumed(robot):
    robot.run_until(lambda: len(robot.truth) > 30)
    assert robot.status.state == "paused"
    robot.order("resume")


def findings(site, robot):
    arguments = "-m", "epc_coverage", "doctor", site.scenario.source, "--json"
    with python_process(*arguments, stdout=subprocess.PIPE) as doctor:
        robot.run_until(lambda: doctor.poll() is not None, math.inf)
        return {finding["code"] for finding in json.load(doctor.stdout)["robots"][0]["findings"]}


def test_a_turtlebot2_that_boots_on_its_dock_knows_where_it_is(launch):
    site, stand_in, robot = launch(TURTLEBOT2, {"backend": "real", "controller": "builtin"})
    resumed(robot)
    cover_dock_and_undock(site, stand_in, robot)


def test_a_burger_with_only_tf_and_a_stock_controller(launch):
    topics = {"tf": "/tf", "tf_static": "/tf_static"}
    site, stand_in, robot = launch(BURGER, {"backend": "attach"}, start=DOCK, topics=topics)
    robot.run_until(lambda: robot.truth)
    assert findings(site, robot) == {"paused", "plugins_missing", "footprint_too_wide"}
    resumed(robot)
    cover_dock_and_undock(site, stand_in, robot)
    leg, docking = (stand_in.actions[a].goals[-1] for a in (Action.FOLLOW_PATH, Action.DOCK))
    assert (leg.controller_id, leg.goal_checker_id) == ("FollowPath", "general_goal_checker")
    assert (docking.use_dock_id, docking.navigate_to_staging_pose) == (False, False)
    assert (docking.dock_pose.header.frame_id, docking.dock_pose.pose.position.x) == (
        "map",
        DOCK[0],
    )


def test_a_waffle_pi_without_a_namespace_or_a_controller(launch):
    arguments = {"backend": "attach", "controller": "builtin"}
    site, stand_in, robot = launch(WAFFLE_PI, arguments, start=DOCK)
    robot.run_until(lambda: robot.truth)
    assert findings(site, robot) == {"paused"}
    resumed(robot)
    # A robot that stands leaves the topic to its owner's teleoperation.
    assert not stand_in.velocities
    cover_dock_and_undock(site, stand_in, robot)


def test_a_turtlebot4_goes_to_work_by_itself_and_feels_its_way(launch):
    keys = {"autostart": True}
    site, stand_in, robot = launch(TURTLEBOT4, {"backend": "attach"}, keys, lidar_mount={"yaw": 0})
    cover_dock_and_undock(site, stand_in, robot)
    leg = stand_in.actions[Action.FOLLOW_PATH].goals[-1]
    assert (leg.controller_id, leg.goal_checker_id) == ("Coverage", "coverage_goal_checker")
    # The limit is lifted whenever the robot is not ours to drive.
    assert (max(stand_in.speed_limits), min(stand_in.speed_limits)) == (0.306, 0)

    stand_in.world.lifted = {0}
    robot.run_until(lambda: robot.status.cause == "lifted", 1)
    stand_in.world.lifted = set()
    robot.run_until(lambda: robot.status.state == "driving")
    x, y = site.grid.axes()
    ring = abs(np.hypot(x - stand_in.pose.x, y - stand_in.pose.y) - 0.4) < 0.05
    stand_in.world.place_hazards(np.flatnonzero(ring), np.empty(0, int))
    robot.run_until(lambda: robot.status.cause == "bumped")
