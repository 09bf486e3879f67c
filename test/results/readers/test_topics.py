"""Which of a recording's topics are scored, for which robot, in which frame, by which clock."""

import random

import numpy as np
import pytest
from support.recordings import (
    AMCL,
    EPOCH,
    ODOMETRY,
    STAMPED,
    arc,
    assert_drove,
    localised,
    odometry,
    poses,
    read,
    relative,
    tf,
    write_bag,
)

from epc_coverage.errors import InputError

ROWS, OTHER = arc(), arc(1)
ODOM = poses("/odom", odometry(ROWS), ODOMETRY, "odom")
# Between two fixes, a quaternion's parts are interpolated, and not its angle.
NEAR = {"tolerance": 1e-4}


@pytest.fixture
def bag(tmp_path):
    return lambda *messages: write_bag(tmp_path / "run", [m for each in messages for m in each])


@pytest.mark.parametrize(
    "kind",
    [AMCL, STAMPED, ODOMETRY]
    + [f"geometry_msgs/msg/{name}" for name in ("TransformStamped", "Pose", "Pose2D")],
)
def test_every_type_of_pose(bag, kind):
    assert_drove(read(bag(poses("/where", ROWS, kind))), tb1=ROWS)


def test_goals_and_odometry_are_no_rivals_to_the_localiser(bag):
    others = "/goal_pose", "/initialpose", "/move_base_simple/goal", "/plan_request"
    wheels = tf("/tf", "odom", "base_link", odometry(ROWS))
    path = bag(poses("/amcl_pose", ROWS), ODOM, wheels, *(poses(name, OTHER) for name in others))
    assert_drove(read(path), tb1=ROWS)


@pytest.mark.parametrize("rival", ["/ground_truth", "/mocap/pose", "/tb1/pose"])
def test_rivals_are_named(bag, rival):
    path = bag(poses("/amcl_pose", ROWS), poses(rival, OTHER))
    with pytest.raises(InputError, match=f"could serve: /amcl_pose, {rival}. Choose with --topic"):
        read(path)
    assert_drove(read(path, topics=[rival], robot="tb1"), tb1=OTHER)
    with pytest.raises(InputError, match=f"no poses on /amcl. Use one of /amcl_pose, {rival}"):
        read(path, topics=["/amcl"])


def test_a_fleet_with_a_tf_topic_for_each_robot(bag):
    fixes = poses("/a/amcl_pose", ROWS[::4]), poses("/b/amcl_pose", OTHER[::4])
    path = bag(localised(ROWS, "/a/tf"), localised(OTHER, "/b/tf"), *fixes)
    with pytest.raises(InputError, match=r"/b/amcl_pose, /a/tf, /b/tf.*like --topic tf\."):
        read(path)
    assert_drove(read(path, topics=["tf"]), a=ROWS, b=OTHER, **NEAR)
    assert_drove(read(path, topics=["amcl_pose"], robot="b"), b=OTHER[::4])
    assert_drove(read(path, topics=["/a/tf", "/b/amcl_pose"]), a=ROWS, b=OTHER[::4], **NEAR)
    with pytest.raises(InputError, match=r"--robot: there is no c\. Use one of a, b"):
        read(path, topics=["tf"], robot="c")


@pytest.mark.parametrize("joint", "/_")
def test_a_fleet_with_prefixed_frames(bag, joint):
    path = bag(localised(ROWS, prefix=f"a{joint}"), localised(OTHER, prefix=f"b{joint}"))
    assert_drove(read(path), a=ROWS, b=OTHER, **NEAR)


def test_the_scenario_says_which_namespace_and_frames_are_whose(bag):
    frames = {"map": "floor", "base": "chassis"}
    robots = [{"name": "east", "namespace": "/fleet/r1", "frames": frames}, "west"]
    path = bag(tf("/fleet/r1/tf", "floor", "chassis", ROWS), poses("/vicon/west/pose", OTHER))
    assert_drove(read(path, robots=robots), east=ROWS, west=OTHER)


def test_any_frame_can_be_named(bag):
    path = bag(tf("/tf", "map", "body", ROWS), tf("/tf", "map", "person", OTHER))
    with pytest.raises(InputError, match="the frame body, the frame person"):
        read(path)
    assert_drove(read(path, topics=["/tf:person"]), tb1=OTHER)


def test_the_map_may_hang_from_another_frame(bag):
    origin = 4, -2, 1
    in_world = [(t, *relative(relative(origin, (0, 0, 0)), pose)) for t, *pose in ROWS]
    path = bag(
        tf("/tf_static", "world", "map", [(0, *origin)]), poses("/p", in_world, frame="world")
    )
    assert_drove(read(path), tb1=ROWS)


def test_a_robots_own_map_is_placed_by_tf(bag):
    origin = 4, -2, 1
    own = poses("/tb1/pose", [(t, *relative(origin, pose)) for t, *pose in ROWS], frame="tb1/map")
    assert_drove(read(bag(tf("/tf_static", "map", "tb1/map", [(0, *origin)]), own)), tb1=ROWS)


def test_tf_carries_odometry_onto_the_map(bag):
    fixes = [message for message in localised(ROWS) if message[3][1] == "map"]
    assert_drove(read(bag(ODOM, fixes)), tb1=ROWS, **NEAR)


@pytest.mark.parametrize("topic", ["/odom", "/tf"])
def test_odometry_alone_is_never_scored_silently(bag, topic):
    path = bag(
        poses(topic, ROWS, ODOMETRY, "odom")
        if topic == "/odom"
        else tf(topic, "odom", "base_link", ROWS)
    )
    with pytest.raises(InputError, match=f"{topic}: the poses are in the frame 'odom'"):
        read(path)
    assert_drove(read(path, topics=[topic]), "as if it were the map's", tb1=ROWS)
    assert_drove(read(path, frame="odom"), tb1=ROWS)


def test_a_robot_that_was_never_localised_is_named(bag):
    path = bag(poses("/a/amcl_pose", ROWS), poses("/b/odom", OTHER, ODOMETRY, "b/odom"))
    assert_drove(read(path), "/b/odom: the poses are in the frame 'b/odom'", a=ROWS)


def test_poses_from_after_the_localiser_stopped_are_left_out(bag):
    messages = [m for m in localised(ROWS) if m[3][1] != "map" or m[3][0] < EPOCH + 4]
    found = read(bag(messages))
    # The last fix is for 3 s, and holds for 5 s more.
    assert found.tracks["tb1"][-1, 0] == 8
    assert "27 poses are from times for which tf does not reach the map" in found.warnings[0]


def test_a_bag_without_poses_says_what_it_holds(bag):
    with pytest.raises(InputError, match="holds no poses, only /chatter"):
        read(bag(poses("/chatter", ROWS, "std_msgs/msg/String")))


STAMPS = {
    "simulated": (lambda t: t, ()),
    "all zero": (lambda t: 0, ()),
    "some zero": (lambda t: 0 if t in (0, 5) else EPOCH + t - 0.1, ()),
    "latched": (lambda t: EPOCH + (t or -7200), ()),
    "frozen": (lambda t: 55, ["stand still"]),
    "restarted": (lambda t: 100 + t if t < 7 else t, ["jump"]),
    "set by the network": (lambda t: 20 + t if t < 7 else EPOCH + t, ["jump"]),
}


@pytest.mark.parametrize("name", STAMPS)
def test_stamps(bag, name):
    stamp, words = STAMPS[name]
    assert_drove(read(bag(poses("/amcl_pose", ROWS, stamp=stamp))), *words, tb1=ROWS)


def test_a_slow_simulation_is_scored_by_its_own_clock(bag):
    found = read(bag(poses("/p", ROWS * (3, 1, 1, 1), stamp=lambda t: 40 + t / 3)))
    assert_drove(found, tb1=ROWS)
    assert found.origin is None


def test_poses_that_arrive_out_of_order(bag):
    messages = poses("/amcl_pose", ROWS)
    times = random.Random(0).sample([message[0] for message in messages], len(messages))
    shuffled = [(time, *message[1:]) for time, message in zip(times, messages, strict=True)]
    assert_drove(read(bag(shuffled)), tb1=ROWS)


def test_robots_whose_clocks_disagree(bag):
    path = bag(poses("/a/pose", ROWS), poses("/b/pose", OTHER, stamp=lambda t: EPOCH + t - 3600))
    assert_drove(read(path), "3600 s apart", a=ROWS, b=OTHER)


def test_stray_poses_are_left_out(bag):
    strays = poses("/p", [(3.1, np.nan, 1, 0)]), poses("/p", [(-0.1, 9, 9, 0)], frame="odom")
    again = poses("/p", [(5.1, 1, 1, 0)], stamp=lambda t: EPOCH + 5)
    found = read(bag(poses("/p", ROWS), *strays, again))
    assert_drove(found, "not finite", "frame 'odom'", "two places", tb1=ROWS)
