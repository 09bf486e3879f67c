"""The built-in path follower: pure pursuit that never steps into a mapped wall."""

from __future__ import annotations

import math

from epc_coverage.arrays import Floats, Mask, Points
from epc_coverage.compiled import hot_loop
from epc_coverage.robot.track import SPACING, Track
from epc_coverage.world.clearance import Frame, clearance, distance_to_segment, passes_near
from epc_coverage.world.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.world.scenario import Robot
from epc_coverage.world.site import Site

# With the carrot further off the heading than this, the robot turns on the spot.
_SPIN_ANGLE = 0.9
_ALIGNED = 1e-3
_ARRIVED = 0.005
# The most by which a corner is cut; a narrow tool gets less.
_CORNER_CUT = 0.04
# The most by which the line to the carrot may leave a smooth curve. The arc driven keeps closer.
_CURVE_CUT = 0.007


class PathFollower:
    # Kept from other robots, beyond what a robot needs that drives exactly as it is told.
    extra_gap = 0.0

    def __init__(self, site: Site, robot: Robot) -> None:
        self._room, self._frame = site.room, site.grid.frame
        self._robot, self._step = robot, site.scenario.step
        self._lookahead = max(1.25 * robot.speed * self._step, 3 * SPACING)
        self._corner_cut = min(_CORNER_CUT, robot.swath_width / 6)
        # From walls: the line to the carrot keeps the most, an arc less, a straight step least.
        self._aim_clearance = robot.radius + site.scenario.margin / 2 + 1e-6
        self._arc_clearance = robot.radius + site.scenario.margin / 4 + 1e-6

    def pursue(self, pose: Pose, track: Track) -> Velocity:
        """Move the track's carrot on, and steer for it. Still if a wall is in the way."""
        limits = self._lookahead, self._corner_cut, self._aim_clearance
        place = track.passed, track.carrot, pose.x, pose.y
        track.passed, track.carrot = _advance(
            track.points, track.near_corner, place, limits, self._room, self._frame
        )
        distance, bearing = _seen_from(pose, track)
        if distance < 1e-9:
            return STILL
        if abs(bearing) <= _SPIN_ANGLE:
            arc = distance * (bearing / math.sin(bearing) if bearing else 1.0)
            curvature = 2 * bearing / arc
            speed = min(self._robot.speed, arc / self._step)
            if abs(curvature) * speed > self._robot.turn_rate:
                speed = self._robot.turn_rate / abs(curvature)
            velocity = Velocity(speed, speed * curvature)
            needed = self._arc_clearance if abs(bearing) > _ALIGNED else self._robot.radius + 1e-6
            if self._keeps(needed, pose, pose.driven(velocity, self._step)):
                return velocity
        return self.face(pose, track)

    def face(self, pose: Pose, track: Track) -> Velocity:
        """Turn on the spot towards the carrot."""
        bearing = _seen_from(pose, track)[1]
        if abs(bearing) <= _ALIGNED:
            return STILL
        return Velocity(
            0.0, math.copysign(min(abs(bearing) / self._step, self._robot.turn_rate), bearing)
        )

    def step_end(self, pose: Pose, track: Track, velocity: Velocity, seconds: float) -> Pose:
        return pose.driven(velocity, seconds)

    def has_finished(self, pose: Pose, track: Track) -> bool:
        return track.is_ending and math.dist(track.points[-1], pose[:2]) < _ARRIVED

    def needs_more(self, plan: Track) -> bool:
        """Whether it is time to ask for the next plan."""
        return plan.is_ending

    def _keeps(self, needed: float, start: Pose, end: Pose) -> bool:
        return _keeps(self._room, self._frame, start.x, start.y, end.x, end.y, needed)


def _seen_from(pose: Pose, track: Track) -> tuple[float, float]:
    """The carrot's distance, and its bearing from the heading."""
    x, y = track.points[track.carrot].tolist()
    dx, dy = x - pose.x, y - pose.y
    return math.hypot(dx, dy), wrap_angle(math.atan2(dy, dx) - pose.yaw)


@hot_loop
def _advance(
    points: Points,
    near_corner: Mask,
    place: tuple[int, int, float, float],
    limits: tuple[float, float, float],
    room: Floats,
    frame: Frame,
) -> tuple[int, int]:
    passed, carrot, x, y = place
    lookahead, corner_cut, needed = limits
    # Points that are no nearer to the carrot than the robot is have been passed.
    goal_x, goal_y = points[carrot]
    while passed < carrot and math.hypot(
        points[passed, 0] - goal_x, points[passed, 1] - goal_y
    ) >= math.hypot(x - goal_x, y - goal_y):
        passed += 1
    # A robot that is off its path steers back gently, not at the nearest point.
    astray = 0.0
    if passed > 0:
        astray = distance_to_segment(
            x, y, points[passed - 1, 0], points[passed - 1, 1], points[passed, 0], points[passed, 1]
        )
    while carrot + 1 < len(points):
        distance = math.hypot(points[carrot, 0] - x, points[carrot, 1] - y)
        if distance >= lookahead:
            break
        to_x, to_y = points[carrot + 1]
        cut = corner_cut if near_corner[carrot] else min(_CURVE_CUT + astray, corner_cut)
        if distance > SPACING / 5 and not (
            passes_near(points[passed : carrot + 1], x, y, to_x, to_y, cut)
            and _keeps(room, frame, x, y, to_x, to_y, needed)
        ):
            break
        carrot += 1
    return passed, carrot


@hot_loop
def _keeps(
    room: Floats, frame: Frame, ax: float, ay: float, bx: float, by: float, needed: float
) -> bool:
    """Whether a move keeps the clearance, or at least loses none of what the robot has."""
    kept = clearance(room, frame, ax, ay, bx, by, needed)
    return kept >= needed or kept >= clearance(room, frame, ax, ay, ax, ay, needed) - 1e-12
