"""Nav2's controller server with Regulated Pure Pursuit, as a plain object with the shipped values.

Its costmap is the last scan, snapped to cells. Points are complex numbers.
"""

import cmath
import math

import numpy as np
from support.floors import ROOT

from epc_coverage.deploy.parameters import NAV2_FILE, Config, facts_of
from epc_coverage.geometry.pose import STILL, Velocity, wrap_angle

SUCCEEDED, INVALID_PATH, PATIENCE_EXCEEDED, NO_PROGRESS, NO_VALID_CONTROL = 0, 103, 104, 105, 106
# Nav2's defaults, for what config/nav2_params.yaml leaves out.
_PURSUIT = {
    "lookahead_dist": 0.6,
    "approach_velocity_scaling_dist": 0.6,
    "min_approach_linear_velocity": 0.05,
    "regulated_linear_scaling_min_radius": 0.9,
    "regulated_linear_scaling_min_speed": 0.25,
    "rotate_to_heading_min_angle": 0.785,
    "max_angular_accel": 3.2,
    "max_allowed_time_to_collision_up_to_carrot": 1.0,
    "use_collision_detection": True,
}
_REQUIRED = {"desired_linear_vel", "rotate_to_heading_angular_vel", "max_robot_pose_search_dist"}
_WITHOUT_EFFECT = {"plugin", "inflation_cost_scaling_factor"}
_FOOTPRINT_PADDING = 0.01
# A round footprint has 16 corners. The cells between them count too.
_CORNERS = np.exp(1j * np.arange(16) * math.tau / 16)
_OUTLINE = np.concatenate([_CORNERS, (_CORNERS + np.roll(_CORNERS, 1)) / 2])


def shipped_parameters(scenario, robot):
    facts = facts_of(robot, scenario) | {"map": str(scenario.map)}
    return Config(ROOT / "config").filled(NAV2_FILE, facts)


class EndOfGoal(Exception):  # noqa: N818
    """Its argument is the result's code."""


class ControllerModel:
    def __init__(self, scenario, robot):
        parameters = shipped_parameters(scenario, robot)
        self.server = parameters["controller_server"]["ros__parameters"]
        self._costmap = parameters["local_costmap"]["local_costmap"]["ros__parameters"]
        self.pursuit = _PURSUIT | self.server["FollowPath"]
        assert self.pursuit.pop("use_cost_regulated_linear_velocity_scaling") is False
        unmodelled = self.pursuit.keys() - {*_PURSUIT, *_REQUIRED, *_WITHOUT_EFFECT}
        assert not unmodelled, f"the model ignores {unmodelled}"
        self.period = 1 / self.server["controller_frequency"]
        self._path = None
        self._cell, self._lidar = self._costmap["resolution"], robot.lidar_mount.pose
        self._radius = self._costmap["robot_radius"] + _FOOTPRINT_PADDING
        self._lethal, self._wall_distance, self._seen_from = set(), math.inf, 0j

    @property
    def is_active(self):
        return self._path is not None

    def set_path(self, now, points, last_yaw):
        """A goal that replaces another inherits its patience, and its record of progress."""
        if not self.is_active:
            self._baseline, self._valid_at = None, now
        self._path = [complex(x, y) for x, y in points]
        self._last_yaw, self._within_tolerance, self._only_turning = last_yaw, False, False

    def drop_path(self):
        self._path = None

    def see(self, in_odom, scan):
        """The obstacle layer marks the echoes, and then clears what lies under the footprint."""
        lidar, near = in_odom.compose(self._lidar), np.flatnonzero(scan.ranges < 0.7)
        angles = lidar.yaw + scan.first_angle + scan.angle_step * near
        cells = self._cells(complex(*lidar[:2]) + scan.ranges[near] * np.exp(1j * angles))
        here = complex(*in_odom[:2])
        cells = cells[np.abs((cells + 0.5 + 0.5j) * self._cell - here) > self._radius]
        self._lethal = set(cells.tolist()) - self._outline(here, in_odom.yaw)
        self._wall_distance = np.min(scan.ranges[near], initial=0.7) - abs(
            complex(*self._lidar[:2])
        )
        self._seen_from = here

    def cycle(self, now, in_map, in_odom, velocity):
        """The command, and the result's code if the goal has ended."""
        try:
            if not self._path:
                raise EndOfGoal(INVALID_PATH)
            self._check_goal(in_map)
            self._check_progress(now, in_odom)
            command, reach = self._pursue(in_map, velocity)
            if not (
                self.pursuit["use_collision_detection"] and self._hits(in_odom, command, reach)
            ):
                self._valid_at = now
                return command, None
            patience = self.server["failure_tolerance"]
            if now - self._valid_at > patience or not patience:
                raise EndOfGoal(PATIENCE_EXCEEDED if patience else NO_VALID_CONTROL)
        except EndOfGoal as end:
            self.drop_path()
            return STILL, end.args[0]
        return STILL, None

    def _check_goal(self, pose):
        checker = self.server["goal_checker"]
        near = abs(self._path[-1] - complex(pose.x, pose.y)) <= checker["xy_goal_tolerance"]
        self._within_tolerance = near or (self._within_tolerance and checker["stateful"])
        yaw_error = abs(wrap_angle(self._last_yaw - pose.yaw))
        if self._within_tolerance and yaw_error <= checker["yaw_goal_tolerance"]:
            raise EndOfGoal(SUCCEEDED)

    def _check_progress(self, now, pose):
        checker = self.server["progress_checker"]
        if (
            self._baseline is None
            or pose.distance_to(self._baseline[1]) > checker["required_movement_radius"]
            or abs(wrap_angle(pose.yaw - self._baseline[1].yaw))
            > checker.get("required_movement_angle", math.inf)
        ):
            self._baseline = now, pose
        elif now - self._baseline[0] > checker["movement_time_allowance"]:
            raise EndOfGoal(NO_PROGRESS)

    def _pursue(self, pose, velocity):
        """The command, and the carrot's distance."""
        here, rules = complex(pose.x, pose.y), self.pursuit
        self._prune(here)
        if abs(self._path[0] - here) > max(self._costmap["width"], self._costmap["height"]) / 2:
            raise EndOfGoal(INVALID_PATH)
        carrot = self._carrot(here) * cmath.rect(1, -pose.yaw)
        reach, bearing = cmath.polar(carrot)
        self._only_turning |= reach < self.server["goal_checker"]["xy_goal_tolerance"]
        if self._only_turning:
            return self._turn(wrap_angle(self._last_yaw - pose.yaw), velocity), reach
        if abs(bearing) > rules["rotate_to_heading_min_angle"]:
            return self._turn(bearing, velocity), reach
        curvature = 2 * carrot.imag / reach**2 if reach**2 > 0.001 else 0.0
        tightness = max(abs(curvature) * rules["regulated_linear_scaling_min_radius"], 1.0)
        top_speed, approach = rules["desired_linear_vel"], rules["approach_velocity_scaling_dist"]
        speed = max(top_speed / tightness, rules["regulated_linear_scaling_min_speed"])
        if self._count_within(approach) == len(self._path):
            slowed = speed * abs(self._path[-1] - here) / approach
            speed = min(speed, max(slowed, rules["min_approach_linear_velocity"]))
        speed = min(speed, top_speed)
        return Velocity(speed, speed * curvature), reach

    def _count_within(self, metres):
        """How many poses lie within some metres of path from the first."""
        for count in range(1, len(self._path)):
            metres -= abs(self._path[count] - self._path[count - 1])
            if metres < 0:
                return count
        return len(self._path)

    def _prune(self, here):
        """Up to the nearest pose in the search. Of equals the last wins, and two always stay."""
        count = self._count_within(self.pursuit["max_robot_pose_search_dist"])
        nearest = min(reversed(range(count)), key=lambda k: abs(self._path[k] - here))
        del self._path[: max(min(nearest, count - 2), 0)]

    def _carrot(self, here):
        """From the robot to where the path first leaves the lookahead's circle."""
        lookahead, inside = self.pursuit["lookahead_dist"], None
        for point in self._path:
            offset = point - here
            if abs(offset) >= lookahead:
                if inside is None:
                    return offset
                along = (offset - inside) / abs(offset - inside)
                local = inside / along
                return complex(math.sqrt(lookahead**2 - local.imag**2), local.imag) * along
            inside = offset
        return inside

    def _turn(self, angle, velocity):
        acceleration = self.pursuit["max_angular_accel"]
        wish = math.copysign(self.pursuit["rotate_to_heading_angular_vel"], angle)
        change = acceleration * self.period
        rate = min(max(wish, velocity.angular - change), velocity.angular + change)
        stoppable = math.sqrt(2 * acceleration * abs(angle))
        return Velocity(0.0, math.copysign(stoppable, angle) if abs(rate) > stoppable else rate)

    def _hits(self, pose, command, reach):
        """Whether the footprint's outline meets a lethal cell soon, and short of the carrot."""
        here, (speed, rate) = complex(pose.x, pose.y), command
        if speed < 0.01 < abs(rate):
            seconds = 2 * math.sin(self._cell / 2 / self._radius) / abs(rate)
        else:
            seconds = self._cell / speed if speed else math.inf
        horizon = self.pursuit["max_allowed_time_to_collision_up_to_carrot"]
        place, yaw = here, pose.yaw
        for _ in range(max(math.ceil(horizon / seconds), 1)):
            if abs(place - here) > reach:
                break
            may_touch = (
                abs(place - self._seen_from) + self._radius + 2 * self._cell > self._wall_distance
            )
            if may_touch and not self._lethal.isdisjoint(self._outline(place, yaw)):
                return True
            place, yaw = place + cmath.rect(speed * seconds, yaw), yaw + rate * seconds
        return False

    def _cells(self, points):
        return np.floor(points.view(float) / self._cell).view(complex)

    def _outline(self, place, yaw):
        return set(self._cells(place + cmath.rect(self._radius, yaw) * _OUTLINE).tolist())
