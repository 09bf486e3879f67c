"""A base and its AMCL on the wall clock, for a robot whose nodes run as on hardware."""

import time

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from epc_coverage.geometry.pose import STILL, Pose
from epc_coverage.robot.messages import Scan
from epc_coverage.ros.common import conversions, topics

KOBUKI_TIMEOUT_S = 0.6
NOTHING_IN_SIGHT = Scan(-1.0, 0.5, np.full(5, np.inf))


class Base:
    def __init__(
        self, probe, start, topic=topics.CMD_VEL, period=0.05, name="tb1", ahead_s=0, lidar=False
    ):
        """`pose` is its odometry, and `ahead_s` how wrong its clock is."""
        self._start, self.pose, self._ahead_s = start, Pose(0, 0, 0), ahead_s
        self.commands, self._commanded_at = probe.listen(topic.of(name)), 0.0
        # For each pose that it has sent, how many commands it had heard.
        self._period, self.commands_by_pose = period, [0]
        self._odometry = probe.publisher(topics.ODOM.of(name))
        self._fix = probe.publisher(topics.AMCL_POSE.of(name))
        self._scans = probe.publisher(topics.SCAN.of(name)) if lidar else None
        self.timer = probe.node.create_timer(period, self._tick)
        self._localise(self._header())

    @property
    def velocity(self):
        """As last commanded."""
        if not self.commands:
            return STILL
        return conversions.from_twist(getattr(self.commands[-1], "twist", self.commands[-1]))

    @property
    def in_map(self):
        return self._start.compose(self.pose)

    def _header(self):
        return conversions.to_header(time.time() + self._ahead_s)

    def _localise(self, header):
        fix, self._fixed_at = PoseWithCovarianceStamped(header=header), self.pose
        conversions.fill_pose(fix.pose.pose, self.in_map)
        self._fix.publish(fix)

    def _tick(self):
        if len(self.commands) > self.commands_by_pose[-1]:
            self._commanded_at = time.monotonic()
        self.commands_by_pose.append(len(self.commands))
        if time.monotonic() - self._commanded_at < KOBUKI_TIMEOUT_S:
            self.pose = self.pose.driven(self.velocity, self._period)
        odometry = Odometry(header=self._header())
        conversions.fill_pose(odometry.pose.pose, self.pose)
        self._odometry.publish(odometry)
        if self._scans:
            self._scans.publish(conversions.to_laser_scan(NOTHING_IN_SIGHT, time.time()))
        if self.pose != self._fixed_at and len(self.commands_by_pose) % 4 == 0:
            self._localise(odometry.header)
