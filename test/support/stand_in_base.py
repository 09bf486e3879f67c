"""The topics of a base and its AMCL on the wall clock, with no world around them."""

import time

import numpy as np

from epc_coverage.geometry.pose import STILL, Pose
from epc_coverage.robot.control.base_commands import COMMAND_TIMEOUT_S
from epc_coverage.robot.messages import Scan, StampedPose
from epc_coverage.ros.common import conversions, topics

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
        self._localise(self._stamp())

    @property
    def velocity(self):
        """As last commanded."""
        if not self.commands:
            return STILL
        return conversions.from_twist(getattr(self.commands[-1], "twist", self.commands[-1]))

    @property
    def in_map(self):
        return self._start.compose(self.pose)

    def _stamp(self):
        return time.time() + self._ahead_s

    def _localise(self, stamp):
        self._fixed_at = self.pose
        self._fix.publish(conversions.to_fix(StampedPose(stamp, self.in_map)))

    def _tick(self):
        if len(self.commands) > self.commands_by_pose[-1]:
            self._commanded_at = time.monotonic()
        self.commands_by_pose.append(len(self.commands))
        if time.monotonic() - self._commanded_at < COMMAND_TIMEOUT_S:
            self.pose = self.pose.driven(self.velocity, self._period)
        odometry = StampedPose(self._stamp(), self.pose)
        self._odometry.publish(conversions.to_odometry(odometry, self.velocity))
        if self._scans:
            self._scans.publish(conversions.to_laser_scan(NOTHING_IN_SIGHT, time.time()))
        if self.pose != self._fixed_at and len(self.commands_by_pose) % 4 == 0:
            self._localise(odometry.stamp)
