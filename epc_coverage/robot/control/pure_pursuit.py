"""The built-in path follower: pure pursuit that never steps into a mapped wall."""

from __future__ import annotations

import math

from epc_coverage.arrays import Floats, Mask, Points
from epc_coverage.compiled import hot_loop
from epc_coverage.geometry.clearance import Frame, clearance, distance_to_segment, passes_near
from epc_coverage.geometry.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.robot.control.motion import Drive, Motion
from epc_coverage.robot.navigation.collision_monitor import BRAKING, REACTION_S
from epc_coverage.robot.navigation.tracked_path import SPACING, TrackedPath
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.site import Site

# With the carrot further off the heading than this, the robot turns on the spot.
_SPIN_ANGLE = 0.9
_FACING = 1e-3
# The most by which a corner is cut; a narrow tool gets less.
_CORNER_CUT = 0.04
# The share of a curve's cut that is safe with an off-centre tool.
_OFF_CENTRE_CUT = 0.25
# A base with momentum is trusted to start braking a spin this soon, and at this many rad/s².
_REACTION_S, _SPIN_BRAKING = 0.3, 3.0
# Metres of plan left when such a robot asks for more, since planning takes time too.
_PLAN_LEAD = 0.5
# A change in the turn rate of this much halves its speed.
_EASY_TURN_CHANGE = 1.5
# The most by which its turn rate changes between two commands, which come five times a second.
_MOST_TURN_CHANGE = _SPIN_BRAKING / 5


class PurePursuit:
    """Steers a base that obeys at once towards a carrot, a point ahead on its path."""

    # Kept from other robots, beyond what a robot needs that drives exactly as it is told.
    extra_gap = 0.0
    has_momentum = False
    # A step within this angle counts as straight, and a point within this distance as reached.
    _straight_angle, _arrived = _FACING, SPACING / 5
    # Shares of the margin kept from walls: by the line to the carrot, an arc, and a straight step.
    _margin_shares = 0.5, 0.25, 0.0
    # The most by which the line to the carrot may leave a smooth curve. The arc keeps closer.
    _curve_cut = 0.007
    # It drives no faster than would take it to the carrot in this time, or in a step.
    _least_horizon_s = 0.0

    def __init__(self, site: Site, robot: RobotSpec) -> None:
        self._wall_distance, self._frame = site.wall_distance, site.grid.frame
        self._robot, self.horizon_s = robot, max(site.scenario.step, self._least_horizon_s)
        self._lookahead = max(1.25 * robot.speed * self.horizon_s, 3 * SPACING)
        corner_cut = min(_CORNER_CUT, robot.swath_width / 6)
        # At a corner, on a curve, and at most.
        self._cuts = corner_cut, self._curve_cut, corner_cut
        if robot.is_off_centre:
            # The tool swings wide with the heading, so the robot must take up every heading.
            self._cuts = 0.0, _OFF_CENTRE_CUT * self._curve_cut, corner_cut
        self._aim_clearance, self._arc_clearance, self._straight_clearance = (
            robot.radius + share * site.scenario.margin + 1e-6 for share in self._margin_shares
        )

    def pursue(self, pose: Pose, path: TrackedPath) -> Velocity:
        """Move the path's carrot on, and steer for it. Still if a wall is in the way."""
        return self._arc(pose, path) or self.face(pose, path)

    def motion(self, path: TrackedPath, velocity: Velocity) -> Motion:
        return Drive(velocity)

    def face(self, pose: Pose, path: TrackedPath) -> Velocity:
        """Turn on the spot towards the carrot."""
        bearing = _seen_from(pose, path)[1]
        if abs(bearing) <= _FACING:
            return STILL
        rate = min(self._spin_rate(abs(bearing)), self._robot.turn_rate)
        return Velocity(0.0, math.copysign(rate, bearing))

    def step_end(self, pose: Pose, path: TrackedPath, velocity: Velocity, seconds: float) -> Pose:
        return pose.driven(velocity, seconds)

    def has_finished(self, pose: Pose, path: TrackedPath) -> bool:
        return path.is_ending and math.dist(path.points[-1], pose[:2]) < self._arrived

    def needs_more(self, plan: TrackedPath) -> bool:
        """Whether it is time to ask for the next plan: a step later it would slow down."""
        return plan.length_left < self._lookahead

    def _arc(self, pose: Pose, path: TrackedPath) -> Velocity | None:
        """None if the robot must turn on the spot first."""
        limits = self._lookahead, *self._cuts, self._aim_clearance, self._arrived
        place = path.passed, path.carrot, pose.x, pose.y
        path.passed, path.carrot = _advance(
            path.points, path.near_corner, place, limits, self._wall_distance, self._frame
        )
        distance, bearing = _seen_from(pose, path)
        if distance < 1e-9:
            return STILL
        if abs(bearing) <= _SPIN_ANGLE:
            arc = distance * (bearing / math.sin(bearing) if bearing else 1.0)
            curvature = 2 * bearing / arc
            speed = min(self._robot.speed, arc / self.horizon_s)
            if abs(curvature) * speed > self._robot.turn_rate:
                speed = self._robot.turn_rate / abs(curvature)
            velocity = Velocity(speed, speed * curvature)
            straight = abs(bearing) <= self._straight_angle
            needed = self._straight_clearance if straight else self._arc_clearance
            if self._keeps(needed, pose, pose.driven(velocity, self.horizon_s)):
                return velocity
        return None

    def _spin_rate(self, angle: float) -> float:
        return angle / self.horizon_s

    def _keeps(self, needed: float, start: Pose, end: Pose) -> bool:
        return _keeps(self._wall_distance, self._frame, start.x, start.y, end.x, end.y, needed)


class RegulatedPurePursuit(PurePursuit):
    """Pure pursuit that allows for momentum.

    For a real base or Gazebo's, which obeys late and takes time to change its speed.
    """

    has_momentum, extra_gap = True, 0.03
    _straight_angle, _arrived = 0.05, 0.02
    _margin_shares = 0.8, 0.6, 0.4
    _curve_cut = 0.02
    # Long enough to brake in, and a shorter lookahead would make the robot weave.
    _least_horizon_s = 0.6
    # The base's speed and turn rate, as far as it can have followed the commands.
    _speed = _turning = 0.0

    def pursue(self, pose: Pose, path: TrackedPath) -> Velocity:
        # From where it will be when the base obeys. Otherwise a little more delay makes it weave.
        expected = pose.driven(Velocity(self._speed, self._turning), REACTION_S)
        linear, angular = self._arc(expected, path) or STILL
        if not linear:
            return self.face(pose, path)
        # Until the base turns as it is told, driving on takes it off the arc that was checked.
        linear /= 1 + ((angular - self._turning) / _EASY_TURN_CHANGE) ** 2
        return self._commanded(Velocity(linear, angular))

    def face(self, pose: Pose, path: TrackedPath) -> Velocity:
        return self._commanded(super().face(pose, path))

    def step_end(self, pose: Pose, path: TrackedPath, velocity: Velocity, seconds: float) -> Pose:
        """Where it would stop, if it were told to at the next step and on a scan that is late."""
        return pose.driven(velocity, seconds + 2.5 * REACTION_S + velocity.linear / BRAKING / 2)

    def needs_more(self, plan: TrackedPath) -> bool:
        return plan.length_left < _PLAN_LEAD

    def _commanded(self, velocity: Velocity) -> Velocity:
        change = velocity.angular - self._turning
        self._speed = velocity.linear
        self._turning += math.copysign(min(abs(change), _MOST_TURN_CHANGE), change)
        return velocity

    def _spin_rate(self, angle: float) -> float:
        """The most from which it stops within the angle."""
        lag = _SPIN_BRAKING * _REACTION_S
        return math.sqrt(lag**2 + 2 * _SPIN_BRAKING * angle) - lag


def _seen_from(pose: Pose, path: TrackedPath) -> tuple[float, float]:
    """The carrot's distance, and its bearing from the heading."""
    x, y = path.points[path.carrot].tolist()
    dx, dy = x - pose.x, y - pose.y
    return math.hypot(dx, dy), wrap_angle(math.atan2(dy, dx) - pose.yaw)


@hot_loop
def _advance(
    points: Points,
    near_corner: Mask,
    place: tuple[int, int, float, float],
    limits: tuple[float, float, float, float, float, float],
    wall_distance: Floats,
    frame: Frame,
) -> tuple[int, int]:
    passed, carrot, x, y = place
    lookahead, corner_cut, curve_cut, most_cut, needed, arrived = limits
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
        cut = max(corner_cut * near_corner[carrot], min(curve_cut + astray, most_cut))
        if distance > arrived and not (
            passes_near(points[passed : carrot + 1], x, y, to_x, to_y, cut)
            and _keeps(wall_distance, frame, x, y, to_x, to_y, needed)
        ):
            break
        carrot += 1
    return passed, carrot


@hot_loop
def _keeps(
    wall_distance: Floats, frame: Frame, ax: float, ay: float, bx: float, by: float, needed: float
) -> bool:
    """Whether a move keeps the clearance, or at least loses none of what the robot has."""
    kept = clearance(wall_distance, frame, ax, ay, bx, by, needed)
    return kept >= needed or kept >= clearance(wall_distance, frame, ax, ay, ax, ay, needed) - 1e-12
