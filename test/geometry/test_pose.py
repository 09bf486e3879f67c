import math

import numpy as np
import pytest

from epc_coverage.geometry.pose import Pose, Velocity, wrap_angle


def matrix(pose):
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    return np.array([[cos, -sin, pose.x], [sin, cos, pose.y], [0, 0, 1]])


def test_poses_compose_and_invert_as_their_matrices_do():
    for a, b in np.random.default_rng(0).uniform(-4, 4, (50, 2, 3)):
        a, b = Pose(*a), Pose(*b)
        assert matrix(a.compose(b)) == pytest.approx(matrix(a) @ matrix(b))
        assert matrix(a.inverse()) == pytest.approx(np.linalg.inv(matrix(a)))


@pytest.mark.parametrize(
    ("velocity", "end"),
    [
        ((2, 0), (1, 4, math.pi / 2)),
        ((2, 1e-14), (1, 4, math.pi / 2)),
        ((0, -1), (1, 2, math.pi / 2 - 1)),
        ((math.pi, -math.pi / 2), (3, 4, 0)),
        ((-math.pi, math.pi), (3, 2, -math.pi / 2)),
    ],
)
def test_a_second_of_constant_velocity_traces_an_arc(velocity, end):
    assert Pose(1, 2, math.pi / 2).driven(Velocity(*velocity), 1) == pytest.approx(end)


@pytest.mark.parametrize("turns", [-3, 0, 1])
@pytest.mark.parametrize("angle", [-3.1, 0, 3.1])
def test_angles_wrap(angle, turns):
    assert wrap_angle(angle + turns * math.tau) == pytest.approx(angle)
