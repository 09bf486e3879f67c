"""The simulated robots' true state, and what their sensors make of it."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.spatial import distance

from epc_coverage.arrays import Ints, Points
from epc_coverage.geometry.pose import Pose, Velocity, wrap_angle
from epc_coverage.planning.routes import Body
from epc_coverage.robot.messages import Scan
from epc_coverage.sim import lidar
from epc_coverage.sim.batteries import Batteries
from epc_coverage.world.obstruction import with_obstacles, without_keepouts
from epc_coverage.world.site import Site

# AMCL's defaults for `update_min_d` and `update_min_a`.
FIX_AFTER_METRES = 0.25
FIX_AFTER_RADIANS = 0.2


class SimulatedWorld:
    """Unicycles. Nothing here stops them from driving through things; that is the robots' job."""

    def __init__(self, site: Site) -> None:
        self._site, self._robots = site, site.scenario.robots
        self.poses = [robot.start_pose for robot in self._robots]
        self._widest = 2 * max(robot.radius for robot in self._robots)
        self.velocities = [Velocity(0.0, 0.0) for _ in self._robots]
        self._map_in_odom = [pose.inverse() for pose in self.poses]
        self._odometry_at_fix: list[Pose | None] = [None for _ in self._robots]
        self.batteries = Batteries(site.scenario)
        # What stops a beam. A keep-out is only a rule.
        self._building = self.world = site.derived(without_keepouts) if site.has_keepouts else site
        self._obstacles: Points = np.empty((0, 2))

    def place_obstacles(self, cells: Ints) -> None:
        """All that stand on the floor from now on, as flat cells."""
        grid = self._site.grid
        self.world = with_obstacles(self._building, cells)
        self._obstacles = grid.centres_of(cells)

    def drive(self, number: int, command: Velocity) -> None:
        """One step, within the robot's limits."""
        robot = self._robots[number]
        self.velocities[number] = velocity = Velocity(
            min(max(command.linear, -robot.speed), robot.speed),
            min(max(command.angular, -robot.turn_rate), robot.turn_rate),
        )
        self.poses[number] = self.poses[number].driven(velocity, self._site.scenario.step)
        if robot.dock:
            self.batteries.run(number, self.poses[number], velocity)

    def localise(self, number: int) -> tuple[Pose, Pose | None]:
        """Odometry, which counts from the start, and the pose in the map if AMCL would send it."""
        now, then = (
            self._map_in_odom[number].compose(self.poses[number]),
            self._odometry_at_fix[number],
        )
        if then and not (
            max(abs(now.x - then.x), abs(now.y - then.y)) > FIX_AFTER_METRES
            or abs(wrap_angle(now.yaw - then.yaw)) > FIX_AFTER_RADIANS
        ):
            return now, None
        self._odometry_at_fix[number] = now
        return now, self.poses[number]

    def near_others(self, gap: float) -> set[int]:
        """The robots that may have another's body, or an obstacle, within `gap` of their own."""
        reach, near = self._widest + gap, set()
        for (one, a), (other, b) in itertools.combinations(enumerate(self.poses), 2):
            if abs(a.x - b.x) < reach and abs(a.y - b.y) < reach:
                near |= {one, other}
        if len(self._obstacles):
            away = distance.cdist([pose[:2] for pose in self.poses], self._obstacles).min(axis=1)
            near.update(np.flatnonzero(away < reach).tolist())
        return near

    def scan(self, number: int) -> Scan:
        bodies = [
            Body(x, y, robot.radius)
            for (x, y, _), robot in zip(self.poses, self._robots, strict=True)
        ]
        del bodies[number]
        return lidar.scan(self.world, self.poses[number], self._robots[number].lidar_mount, bodies)
