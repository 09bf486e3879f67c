import itertools
import math

import numpy as np
import pytest

from epc_coverage.geometry.pose import Pose
from epc_coverage.geometry.transform_tree import Link, TransformTree


def link(parent, pose, *times):
    turn = 0.0, 0.0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
    return Link(parent, (pose.x, pose.y, 0.0), turn, *times)


@pytest.mark.parametrize("seed", range(5))
def test_any_two_frames_of_a_tree_lie_as_their_poses_in_the_root_do(seed):
    random, tree, in_root = np.random.default_rng(seed), TransformTree(), [Pose(0, 0, 0)]
    for child in range(1, 8):
        parent, pose = random.integers(child), Pose(*random.uniform(-3, 3, 3))
        tree.add(str(child), link(str(parent), pose))
        in_root.append(in_root[parent].compose(pose))
    for (one, a), (other, b) in itertools.product(enumerate(in_root), repeat=2):
        found, expected = tree.lookup(str(one), str(other)).pose, b.inverse().compose(a)
        assert found.distance_to(expected) < 1e-9
        assert math.cos(found.yaw - expected.yaw) == pytest.approx(1)


def test_a_pose_has_the_bases_stamp_and_is_as_stale_as_its_stalest_link():
    tree, pose = TransformTree(), Pose(1, 0, 0)
    # AMCL dates its transform ahead.
    tree.add("odom", link("map", pose, 11.0, 7.0))
    tree.add("base", link("odom", pose, 10.0, 10.1))
    tree.add("lidar", link("base", pose))
    assert tree.lookup("lidar", "map")[1:] == (10.0, 7.0)
    assert tree.lookup("lidar", "base")[1:] == (math.inf, math.inf)


def test_frames_that_are_apart_or_in_a_loop_are_not_joined():
    tree, pose = TransformTree(), Pose(1, 0, 0)
    tree.add("a", link("b", pose))
    tree.add("b", link("a", pose))
    assert tree.lookup("a", "map") is None
