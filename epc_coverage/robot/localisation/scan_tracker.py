"""A Kalman filter that follows a robot's pose by odometry, its scans and the localiser's fixes."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Floats
from epc_coverage.compiled import compiled
from epc_coverage.geometry.pose import Pose, wrap_angle
from epc_coverage.robot.localisation.scan_fit import Beams, Fit, fit_scan, score_at
from epc_coverage.robot.localisation.wall_field import WallField

# Of a localiser's pose, when a fit starts from it.
_LOCALISER = np.diag([0.08, 0.08, 0.05]) ** 2
# Variances that odometry adds: along a metre, across it, to the heading in a metre and in a radian.
_ALONG, _ACROSS, _DRIFT, _TURN = 1e-3, 1e-4, 2e-4, 1e-3
# And that each scan adds, so that a robot that stands does not grow too sure.
_RESTLESS = 1e-5
# Of one fix. It is wider than the localiser's error, which many fixes in a row share.
_FIX_POSITION, _FIX_HEADING = 0.07**2, 0.1**2
# Further from the estimate, a fix is a rival to it and is not averaged in.
_RIVAL, _RIVAL_TURN = 0.2, 0.15
# The share of the echoes by which one pose must fit better than another to be told from it.
_TELLING = 0.08
_FEWEST_TELLING = 3.0


class ScanTracker:
    """Holds the pose at the latest scan."""

    def __init__(self, field: WallField, pose: Pose, odometry: Pose) -> None:
        self._field, self._odometry = field, odometry
        self.fit = Fit(pose, _LOCALISER, 0, 0.0)

    def pose_at(self, odometry: Pose) -> Pose:
        return self.fit.pose.moved_as(self._odometry, odometry)

    def update(self, beams: Beams, odometry: Pose, fix: Pose | None) -> None:
        """`odometry` is of the scan's stamp, and so is `fix` if the localiser has a new one."""
        field, before, prior = self._field, self.fit, self.pose_at(odometry)
        is_rival = fix is not None and (
            prior.distance_to(fix) > _RIVAL or abs(wrap_angle(fix.yaw - prior.yaw)) > _RIVAL_TURN
        )
        is_news = fix is not None and not is_rival
        mean, covariance = _predict(
            before.covariance, (*before.pose,), (*prior,), (*(fix or prior),), is_news
        )
        best = fit_scan(field, beams, Pose(*mean), covariance)
        telling = max(_TELLING * beams.echoes, _FEWEST_TELLING)
        # The wheels may have turned in vain.
        if score_at(field, beams, before.pose) > best.score + telling:
            best = fit_scan(field, beams, before.pose, covariance)
        if fix and is_rival:
            rival = fit_scan(field, beams, fix, _LOCALISER)
            best = rival if rival.score > best.score - telling / 2 else best
        self.fit, self._odometry = best, odometry


@compiled
def _predict(
    before: Floats,
    start: tuple[float, float, float],
    end: tuple[float, float, float],
    fix: tuple[float, float, float],
    has_fix: bool,
) -> tuple[tuple[float, float, float], Floats]:
    """The mean and the covariance after a move, and after a fix if there is one."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    way = math.hypot(dx, dy)
    turn = abs((end[2] - start[2] + math.pi) % (2 * math.pi) - math.pi)
    # An error of the heading swings the end of the move sideways.
    lever, along = np.array([-dy, dx, 0.0]), np.array([dx, dy, 0.0])
    after, mean = np.empty((3, 3)), np.array([end[0], end[1], end[2]])
    for i in range(3):
        for j in range(3):
            swung = lever[i] * before[2, j] + lever[j] * (before[i, 2] + lever[i] * before[2, 2])
            after[i, j] = before[i, j] + swung + _ALONG * along[i] * along[j] / max(way, 1e-9)
        after[i, i] += _RESTLESS + (_DRIFT * way + _TURN * turn if i == 2 else _ACROSS * way)
    for axis in range(3 if has_fix else 0):
        surprise = fix[axis] - mean[axis]
        if axis == 2:
            surprise = (surprise + math.pi) % (2 * math.pi) - math.pi
        shared = after[axis].copy()
        variance = shared[axis] + (_FIX_HEADING if axis == 2 else _FIX_POSITION)
        for i in range(3):
            mean[i] += shared[i] * surprise / variance
            for j in range(3):
                after[i, j] -= shared[i] * shared[j] / variance
    return (mean[0], mean[1], mean[2]), after
