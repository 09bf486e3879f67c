import math

import pytest

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.localisation.fusion import PoseFusion


def test_no_pose_is_invented_before_a_fix():
    localiser = PoseFusion()
    localiser.on_odometry(0.0, Pose(1, 2, 0))
    assert localiser.pose() is None


def test_a_late_fix_is_carried_forward_by_the_odometry_since_its_stamp():
    localiser = PoseFusion()
    for tick in range(11):
        localiser.on_odometry(tick / 10, Pose(5 + tick / 10, 0, 0))
    localiser.on_fix(0.4, Pose(2, 3, math.pi / 2))
    assert localiser.pose() == pytest.approx((2, 3.6, math.pi / 2))
