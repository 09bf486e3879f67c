"""Our TurtleBot2 in real Gazebo, without ROS."""

import subprocess

import numpy as np
import pytest
from support.floors import floor_plan, make_site, write_map
from support.gazebo import judge
from support.gazebo.simulator import GAZEBO, Simulator, environment, needs_gazebo

from epc_coverage.geometry.pose import Pose, wrap_angle
from epc_coverage.sim.gazebo import world_sdf
from epc_coverage.sim.world import SimulatedWorld

pytestmark = [needs_gazebo, pytest.mark.slow]

MOUNT = {"x": 0.1, "y": -0.08, "z": 0.6, "yaw": 0.7, "upside_down": True}
ROBOTS = [
    {"name": "tb1", "start": [-1.0, 4.0, 0.0]},
    {"name": "big", "start": [0.5, 5.2, -2.0], "radius": 0.3, "speed": 0.2, "lidar_mount": MOUNT},
]


@pytest.fixture
def site(tmp_path):
    room = floor_plan(4, 3, walls=[(3, 0, 3.1, 1.5), (0.4, 2.2, 0.9, 2.6)])
    return make_site(tmp_path, write_map(tmp_path, room, origin=(-2, 3, 0)), robots=ROBOTS)


def test_gazebos_own_checker_accepts_the_world(site, tmp_path):
    (tmp_path / "world.sdf").write_text(world_sdf(site))
    command = [GAZEBO / "bin" / "gz", "sdf", "--check", tmp_path / "world.sdf"]
    check = subprocess.run(command, capture_output=True, text=True, env=environment(tmp_path))
    assert check.stdout.strip() == "Valid.", check.stderr


def test_lidars_see_walls_and_each_other_from_their_mounts(site, tmp_path):
    with Simulator(site, tmp_path) as simulator:
        latest = simulator.run(0.3)
    for number, name in enumerate(site.scenario.names):
        scan, expected = latest[f"/{name}/scan"], SimulatedWorld(site).scan(number)
        angles = scan["angle_min"] + scan["angle_step"] * np.arange(len(scan["ranges"]))
        assert scan["frame_id"] == "laser"
        assert np.degrees([*angles[[0, -1]], scan["angle_step"]]) == pytest.approx(
            [-120, 120, 0.352], rel=1e-3
        )
        wanted = expected.first_angle + expected.angle_step * np.arange(len(expected.ranges))
        errors = abs(np.interp(wanted, angles, scan["ranges"]) - expected.ranges)
        # All but a few beams that graze an edge.
        assert np.count_nonzero(~(errors < 0.05)) <= 4


def test_odometry_and_tf_follow_the_true_motion_within_the_robots_limits(site, tmp_path):
    with Simulator(site, tmp_path) as simulator:
        moving = simulator.run(
            2.0, [("/tb1/cmd_vel_gz", 9.0, -0.6), ("/big/cmd_vel_gz", -9.0, 9.0)]
        )
        latest = simulator.run(1.0, [(f"/{name}/cmd_vel_gz", 0, 0) for name in ("tb1", "big")])
    assert moving["/tb1/odom"]["velocity"] == pytest.approx([0.35, -0.6], abs=0.01)
    assert moving["/big/odom"]["velocity"] == pytest.approx([-0.2, 1.5], abs=0.01)
    for robot in site.scenario.robots:
        true = Pose(*simulator.truth(robot.name)[-1, 1:])
        assert true.distance_to(robot.start_pose) > 0.2
        for message in (latest[f"/{robot.name}/{topic}"] for topic in ("odom", "tf")):
            assert (message["frame_id"], message["child_frame_id"]) == ("odom", "base_footprint")
            reckoned = robot.start_pose.compose(Pose(*message["pose"]))
            assert reckoned.distance_to(true) < 0.02
            assert abs(wrap_angle(reckoned.yaw - true.yaw)) < 0.05


def test_a_robot_drives_on_until_a_wall_stops_it_and_the_judge_calls_that_contact(site, tmp_path):
    with Simulator(site, tmp_path) as simulator:
        simulator.run(0.5, [("/tb1/cmd_vel_gz", 0.35, 0.0)])
        simulator.run(6.5)
    gap = judge.wall_gap(site, site.scenario.robots[0], simulator.truth("tb1")[:, 1:3])
    assert abs(gap) < judge.TOUCHING
