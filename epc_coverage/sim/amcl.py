"""A localiser that behaves as AMCL does: around a restart, and with the conditions' errors."""

from __future__ import annotations

import math
from random import Random

from epc_coverage.geometry.pose import Pose, wrap_angle
from epc_coverage.robot.localisation.supervisor import InitialPose, Publishers
from epc_coverage.robot.messages import StampedPose
from epc_coverage.sim.world import SimulatedWorld

_BASE = frozenset({"base"})


class SimulatedAmcl:
    """A robot's AMCL in the simulator.

    Localised at first. After a restart it is silent until it is given an initial pose.
    """

    def __init__(self, world: SimulatedWorld, robot: int) -> None:
        self._world, self._number, self._conditions = world, robot, world.conditions
        self._random, self._runs = Random(f"{world.seed} localiser {robot}"), 0
        # In standard deviations of x, y and yaw, and the stamp at which they were drawn.
        self._noise, self._drawn_at = [0.0, 0.0, 0.0], -math.inf
        self._carries = 0
        self.restart()
        self._is_localised = True

    def restart(self) -> None:
        self._runs += 1
        self.publishers = Publishers(frozenset({f"amcl {self._runs}"}), _BASE, listening=True)
        self._is_localised = False
        # From the true pose to the believed one, if it has settled on a wrong place.
        self._error: Pose | None = None
        # The odometry at its last fix. None makes it answer the next scan.
        self._fixed_at: Pose | None = None

    def on_initial_pose(self, initial: InitialPose) -> None:
        """A pose that is further off than its own spread admits is never corrected."""
        truth = self._world.poses[self._number]
        converges = initial.spread.holds(initial.pose, truth, times=3)
        self._is_localised, self._fixed_at = True, None
        self._error = None if converges else initial.pose.compose(truth.inverse())
        self._carries = len(self._world.carries[self._number])

    def fix(self, stamp: float) -> StampedPose | None:
        """The one that arrives at `stamp`, if the robot has moved far enough for one."""
        if not self._is_localised:
            return None
        for back in self._world.carries[self._number][self._carries :]:
            self._error = self._error.compose(back) if self._error else back
            self._carries += 1
        conditions, last = self._conditions, self._fixed_at
        odometry = None
        if conditions.fix_distance and conditions.fix_angle:
            odometry = self._world.odometry(self._number, conditions.fix_delay)
        if (
            last
            and odometry
            and (
                last.distance_to(odometry) < conditions.fix_distance
                and abs(wrap_angle(odometry.yaw - last.yaw)) < conditions.fix_angle
            )
        ):
            return None
        self._fixed_at, stamp = odometry, stamp - conditions.fix_delay
        truth = self._world.pose_before(self._number, conditions.fix_delay)
        believed = self._error.compose(truth) if self._error else truth
        is_noisy = conditions.fix_error or conditions.fix_heading_error
        return StampedPose(stamp, self._blurred(believed, stamp) if is_noisy else believed)

    def _blurred(self, pose: Pose, stamp: float) -> Pose:
        """By an Ornstein-Uhlenbeck process."""
        conditions = self._conditions
        kept = math.exp(-abs(stamp - self._drawn_at) / conditions.fix_correlation)
        fresh = math.sqrt(1 - kept**2)
        self._noise = [self._random.gauss(kept * old, fresh) for old in self._noise]
        self._drawn_at, (x, y, yaw) = stamp, self._noise
        return Pose(
            pose.x + conditions.fix_error * x,
            pose.y + conditions.fix_error * y,
            wrap_angle(pose.yaw + conditions.fix_heading_error * yaw),
        )
