"""Fits a scan to the map by Gauss-Newton steps, and says how well the two agree."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from epc_coverage.arrays import Floats, Mask
from epc_coverage.compiled import compiled, hot_loop, inlined
from epc_coverage.geometry.clearance import Frame
from epc_coverage.geometry.pose import Pose, wrap_angle
from epc_coverage.geometry.ray import cast_ray
from epc_coverage.robot.localisation.wall_field import WallField, sample
from epc_coverage.robot.messages import Scan
from epc_coverage.scenario.robot_spec import RobotSpec

# More beams than this add cost and, since their errors go together, no knowledge.
_MOST_BEAMS = 160
# An echo counts as if it were off by the first, since its neighbours share its error. One that
# is off by more than the second counts less and less.
_ECHO_SIGMA, _FINE_SCALE = 0.05, 0.03
# An echo this near to a wall is explained by it.
_INLIER = 0.07
# An echo this far beyond a solid wall has passed through it.
_THROUGH = 0.25
# Any lidar would see a wall this near, unless that is dark or of glass.
_SURE_RANGE = 2.5
# How far behind a thin wall's face an echo is still taken to be from it.
_BEHIND = 0.15


class Beams(NamedTuple):
    """A scan in the robot's frame."""

    # For each beam: the x and y of its echo, of its direction, and its range. Without an echo the
    # range is infinite, and x and y are the lidar's.
    rows: Floats
    echoes: int


class Fit(NamedTuple):
    """The pose at which a scan and what was believed before agree best."""

    pose: Pose
    covariance: Floats
    # The echoes that lie on walls, and the same with each counted by how closely it does.
    inliers: int
    score: float


def beams_of(scan: Scan, robot: RobotSpec, motion: Pose) -> Beams:
    """`motion` is the robot's between the first beam and the last."""
    mount = scan.mount_on(robot)
    sense = mount.handedness
    fan = mount.x, mount.y, mount.yaw + sense * scan.first_angle, sense * scan.angle_step
    ranges = np.ascontiguousarray(scan.ranges, np.float32)
    return Beams(*_beams(ranges, fan, (motion.x, motion.y, motion.yaw), robot.radius))


def fit_scan(field: WallField, beams: Beams, prior: Pose, covariance: Floats) -> Fit:
    pose, after, inliers, score = _fit(
        field.distance, field.frame, beams.rows, (prior.x, prior.y, prior.yaw), covariance
    )
    return Fit(Pose(pose[0], pose[1], wrap_angle(pose[2])), after, inliers, score)


def score_at(field: WallField, beams: Beams, pose: Pose) -> float:
    """As a `Fit` has it."""
    return _agreement(field.distance, field.frame, beams.rows, pose.x, pose.y, pose.yaw)[1]


def beams_through_walls(field: WallField, beams: Beams, pose: Pose) -> float:
    """Clutter shortens beams and cannot cause these. One without an echo counts half.

    One that ends on another wall does not count, since furniture may have been taken away.
    """
    return _through(*field, beams.rows, pose.x, pose.y, pose.yaw)


@compiled
def _beams(
    ranges: Floats,
    fan: tuple[float, float, float, float],
    motion: tuple[float, float, float],
    radius: float,
) -> tuple[Floats, int]:
    mount_x, mount_y, first, step = fan
    stride = (len(ranges) - 1) // _MOST_BEAMS + 1
    rows, count, echoes = np.empty((_MOST_BEAMS, 5)), 0, 0
    for beam in range(0, len(ranges), stride):
        share = beam / max(len(ranges) - 1, 1)
        turn = share * motion[2]
        dx, dy = math.cos(first + beam * step + turn), math.sin(first + beam * step + turn)
        x = mount_x - turn * mount_y + share * motion[0]
        y = mount_y + turn * mount_x + share * motion[1]
        length = float(ranges[beam])
        if 0 < length < math.inf:
            x, y = x + length * dx, y + length * dy
            # The poles that carry a TurtleBot2's plates stand in the lidar's view.
            if x * x + y * y < radius * radius:
                continue
            echoes += 1
        else:
            length = math.inf
        row = rows[count]
        row[0], row[1], row[2], row[3], row[4] = x, y, dx, dy, length
        count += 1
    return rows[:count], echoes


@inlined
def _residual(
    distance: Floats, frame: Frame, x: float, y: float, dx: float, dy: float
) -> tuple[float, float, float]:
    """An echo's distance from the face that its beam can have hit, and that face's normal."""
    off, normal_x, normal_y = sample(distance, frame, x, y)
    back = 0.0
    # The far face of a thin wall may be nearer.
    while normal_x * dx + normal_y * dy > 0.1 and off < _BEHIND and back < _BEHIND:
        back += frame[2]
        before, face_x, face_y = sample(distance, frame, x - back * dx, y - back * dy)
        facing = face_x * dx + face_y * dy
        if facing < 0 and before < frame[2]:
            return before + back * facing, face_x, face_y
    return off, normal_x, normal_y


@hot_loop
def _agreement(
    distance: Floats, frame: Frame, rows: Floats, x: float, y: float, yaw: float
) -> tuple[int, float]:
    cos, sin, inliers, score = math.cos(yaw), math.sin(yaw), 0, 0.0
    for k in range(len(rows)):
        if rows[k, 4] < math.inf:
            a, b = rows[k, 0], rows[k, 1]
            off = sample(distance, frame, x + cos * a - sin * b, y + sin * a + cos * b)[0]
            inliers += abs(off) < _INLIER
            score += 1 / (1 + (off / _FINE_SCALE) ** 2)
    return inliers, score


@compiled
def _fit(
    distance: Floats,
    frame: Frame,
    rows: Floats,
    prior: tuple[float, float, float],
    covariance: Floats,
) -> tuple[tuple[float, float, float], Floats, int, float]:
    """Echoes are weighed as by Geman and McClure, on a scale that shrinks from the prior's."""
    known, total, after = np.empty((3, 3)), np.empty((3, 3)), np.empty((3, 3))
    pull, slope = np.empty(3), np.empty(3)
    _invert(covariance, known)
    spread = math.sqrt(covariance[0, 0] + covariance[1, 1] + 4 * covariance[2, 2])
    scale, (x, y, yaw) = min(max(1.5 * spread, _FINE_SCALE), 0.3), prior
    for _ in range(15):
        cos, sin = math.cos(yaw), math.sin(yaw)
        for i in range(3):
            pull[i] = (
                known[i, 0] * (prior[0] - x)
                + known[i, 1] * (prior[1] - y)
                + known[i, 2] * (prior[2] - yaw)
            )
            for j in range(3):
                total[i, j] = known[i, j]
        for k in range(len(rows)):
            if rows[k, 4] == math.inf:
                continue
            a, b = cos * rows[k, 0] - sin * rows[k, 1], sin * rows[k, 0] + cos * rows[k, 1]
            dx, dy = cos * rows[k, 2] - sin * rows[k, 3], sin * rows[k, 2] + cos * rows[k, 3]
            off, slope[0], slope[1] = _residual(distance, frame, x + a, y + b, dx, dy)
            slope[2] = a * slope[1] - b * slope[0]
            weight = 1 / (_ECHO_SIGMA * (1 + (off / scale) ** 2)) ** 2
            for i in range(3):
                pull[i] -= weight * slope[i] * off
                for j in range(3):
                    total[i, j] += weight * slope[i] * slope[j]
        _invert(total, after)
        for i in range(3):
            slope[i] = after[i, 0] * pull[0] + after[i, 1] * pull[1] + after[i, 2] * pull[2]
        x, y, yaw = x + slope[0], y + slope[1], yaw + slope[2]
        if scale == _FINE_SCALE and abs(slope[0]) + abs(slope[1]) + abs(slope[2]) < 2e-3:
            break
        scale = max(0.7 * scale, _FINE_SCALE)
    inliers, score = _agreement(distance, frame, rows, x, y, yaw)
    return (x, y, yaw), after, inliers, score


@inlined
def _invert(matrix: Floats, inverse: Floats) -> None:
    """Of 3 by 3, by cofactors: a call of LAPACK would cost more than the fit."""
    for i in range(3):
        for j in range(3):
            a, b, c, d = (j + 1) % 3, (j + 2) % 3, (i + 1) % 3, (i + 2) % 3
            inverse[i, j] = matrix[a, c] * matrix[b, d] - matrix[a, d] * matrix[b, c]
    determinant = (
        matrix[0, 0] * inverse[0, 0] + matrix[0, 1] * inverse[1, 0] + matrix[0, 2] * inverse[2, 0]
    )
    for i in range(3):
        for j in range(3):
            inverse[i, j] /= determinant


@hot_loop
def _through(
    distance: Floats, solid: Mask, frame: Frame, rows: Floats, x: float, y: float, yaw: float
) -> float:
    cos, sin, through = math.cos(yaw), math.sin(yaw), 0.0
    for k in range(len(rows)):
        at_x, at_y = (
            x + cos * rows[k, 0] - sin * rows[k, 1],
            y + sin * rows[k, 0] + cos * rows[k, 1],
        )
        dx, dy = cos * rows[k, 2] - sin * rows[k, 3], sin * rows[k, 2] + cos * rows[k, 3]
        reach, weight = _SURE_RANGE, 0.5
        if rows[k, 4] < math.inf:
            if abs(sample(distance, frame, at_x, at_y)[0]) < _INLIER:
                continue
            at_x, at_y = at_x - rows[k, 4] * dx, at_y - rows[k, 4] * dy
            reach, weight = rows[k, 4] - _THROUGH, 1.0
        wall = cast_ray(distance, frame, at_x, at_y, dx, dy, reach)[0]
        if wall < math.inf:
            row = math.floor((at_y + wall * dy - frame[1]) / frame[2])
            col = math.floor((at_x + wall * dx - frame[0]) / frame[2])
            if 0 <= row < solid.shape[0] and 0 <= col < solid.shape[1] and solid[row, col]:
                through += weight
    return through
