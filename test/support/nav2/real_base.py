"""A base that is less ideal than the simulator's: it has inertia, and does not know where it is."""

import math

import numpy as np
from support.nav2.controller_model import shipped_parameters

from epc_coverage.geometry.clearance import clearance
from epc_coverage.geometry.pose import STILL, Pose, Velocity, wrap_angle
from epc_coverage.planning.routes import Body
from epc_coverage.sim import lidar

LINEAR_ACCELERATION, ANGULAR_ACCELERATION = 0.5, 3.5
COMMAND_TIMEOUT_S = 0.6
ERROR_CORRELATION_S = 10.0


class RealBase:
    """`sigma` is the localisation error per axis. Odometry is exact, and counts from the start."""

    def __init__(self, site, number, sigma=0.0, seed=0):
        self.site, self.robot = site, site.scenario.robots[number]
        self.pose, self.velocity = self.robot.start_pose, STILL
        self._amcl = shipped_parameters(site.scenario, self.robot)["amcl"]["ros__parameters"]
        self._sigma, self._random = sigma, np.random.default_rng([seed, number])
        self._error = self._random.normal(0, sigma, 2)
        self._command, self._next_command, self._command_age = STILL, STILL, 0.0
        self._map_in_odom, self._odometry_at_fix = self.pose.inverse(), None
        self.odom_in_map = self.pose

    @property
    def odometry(self):
        return self._map_in_odom.compose(self.pose)

    @property
    def believed_pose(self):
        return self.odom_in_map.compose(self.odometry)

    def command(self, velocity):
        """It takes effect one `move` late."""
        self._next_command, self._command_age = velocity, 0.0

    def move(self, seconds):
        self._command_age += seconds
        wish = STILL if self._command_age > COMMAND_TIMEOUT_S else self._command
        self._command = self._next_command
        self.velocity = Velocity(
            _towards(self.velocity.linear, wish.linear, LINEAR_ACCELERATION * seconds),
            _towards(self.velocity.angular, wish.angular, ANGULAR_ACCELERATION * seconds),
        )
        self.pose = self.pose.driven(self.velocity, seconds)

    def localise(self, seconds):
        """`seconds` after the last call: a new fix, if AMCL would make one."""
        kept = math.exp(-seconds / ERROR_CORRELATION_S)
        fresh = self._random.normal(0, self._sigma * math.sqrt(1 - kept**2), 2)
        self._error = kept * self._error + fresh
        now, then = self.odometry, self._odometry_at_fix
        if then and not (
            max(abs(now.x - then.x), abs(now.y - then.y)) > self._amcl["update_min_d"]
            or abs(wrap_angle(now.yaw - then.yaw)) > self._amcl["update_min_a"]
        ):
            return None
        fix = Pose(*(self.pose[:2] + self._error).tolist(), self.pose.yaw)
        self._odometry_at_fix, self.odom_in_map = now, fix.compose(now.inverse())
        return fix

    def scan(self, fleet):
        bodies = [Body(*b.pose[:2], b.robot.radius) for b in fleet if b is not self]
        return lidar.scan(self.site, self.pose, self.robot.lidar_mount, bodies)

    def gap(self, fleet):
        """Between its body and the nearest wall or robot, up to 0.3 m; negative in contact."""
        (x, y, _), radius, site = self.pose, self.robot.radius, self.site
        wall = clearance(site.wall_distance, site.grid.frame, x, y, x, y, radius + 0.3)
        others = (self.pose.distance_to(b.pose) - b.robot.radius for b in fleet if b is not self)
        return min([wall, *others]) - radius


def _towards(value, wish, most):
    return min(max(wish, value - most), value + most)
