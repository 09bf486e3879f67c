"""The simulator's world, stepped at the rate of Nav2's controller."""

import math
from dataclasses import replace

from epc_coverage.robot.components.follower import FollowerOptions
from epc_coverage.robot.localisation.fusion import PoseFusion
from epc_coverage.robot.messages import StampedPose
from epc_coverage.scenario.conditions import IDEAL, REALISTIC
from epc_coverage.sim.hardware import SimulatedHardware
from epc_coverage.sim.world import SimulatedWorld

CYCLE_S = 0.05


def with_momentum(sigma=0.0):
    """Conditions in which all is exact but the base, and the fixes by `sigma` along each axis."""
    return replace(
        IDEAL,
        acceleration=REALISTIC.acceleration,
        turn_acceleration=REALISTIC.turn_acceleration,
        command_delay=CYCLE_S,
        fix_distance=0.1,
        fix_angle=0.2,
        fix_error=sigma,
    )


class FineWorld:
    def __init__(self, site, conditions=None, seed=0):
        conditions = conditions or with_momentum()
        scenario = replace(site.scenario, step=CYCLE_S, conditions=conditions)
        self.site, self.world = site, SimulatedWorld(replace(site, scenario=scenario), seed)
        self.bases = [Base(self, number) for number in range(len(scenario.robots))]
        self.least_gap = math.inf

    def cycle(self, now):
        for base in self.bases:
            base.move(now)
        self.world.finish_step()
        gaps = map(self.world.gap_after, range(len(self.bases)))
        self.least_gap = min(self.least_gap, *gaps)


class Base:
    """One robot's part of it, as a test and a controller see it."""

    def __init__(self, fine, number):
        self.site, self.robot = fine.site, fine.site.scenario.robots[number]
        self._world, self._number = fine.world, number
        self.hardware = SimulatedHardware(fine.world, number, FollowerOptions())
        self._commands, self._odometry, self._tf = [], [], PoseFusion()
        self.scan = None

    @property
    def pose(self):
        return self._world.poses[self._number]

    @pose.setter
    def pose(self, pose):
        """Odometry notices."""
        self._world.poses[self._number] = pose

    @property
    def velocity(self):
        return self._world.velocities[self._number]

    @property
    def odometry(self):
        return self._world.odometry(self._number)

    @property
    def believed_pose(self):
        """By AMCL."""
        return self._tf.pose(self.odometry) or self.pose

    def command(self, velocity):
        self._commands.append(velocity)

    def move(self, now):
        self._odometry.append(StampedPose(now, self.odometry))
        self.hardware.carry_out(self._commands, now)
        self._commands = []

    def read(self, now):
        """With the odometry of each cycle since the last reading, whose own came first."""
        readings = self.hardware.read(now, may_see_something=True)
        earlier, self._odometry, self.scan = self._odometry[1:], [], readings.scan
        for odometry in (*earlier, readings.odometry):
            self._tf.on_odometry(*odometry)
        if readings.fix:
            self._tf.on_fix(*readings.fix)
        return readings._replace(earlier_odometry=earlier)
