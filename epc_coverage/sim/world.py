"""The simulated robots' true state, and what their sensors make of it."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.spatial import distance

from epc_coverage.arrays import Ints, Points
from epc_coverage.geometry.clearance import clearance
from epc_coverage.geometry.pose import Pose, Velocity
from epc_coverage.planning.routes import Body
from epc_coverage.robot.messages import Scan
from epc_coverage.sim import lidar
from epc_coverage.sim.batteries import Batteries
from epc_coverage.world.obstruction import with_obstacles, without_keepouts
from epc_coverage.world.site import Site


class SimulatedWorld:
    """The robots' bodies, and what stands on the floor.

    Unicycles. Nothing here stops them from driving through things; that is the robots' job.
    """

    def __init__(self, site: Site) -> None:
        self._site, self._robots = site, site.scenario.robots
        self.poses = [robot.start_pose for robot in self._robots]
        self._widest = 2 * max(robot.radius for robot in self._robots)
        self.velocities = [Velocity(0.0, 0.0) for _ in self._robots]
        self._map_in_odom = [pose.inverse() for pose in self.poses]
        self.batteries = Batteries(site.scenario)
        # The real walls, since a keep-out is only a rule; and those with the obstacles as well.
        self.building = site.derived(without_keepouts) if site.has_keepouts else site
        self.furnished = self.building
        self._obstacles: Points = np.empty((0, 2))

    def place_obstacles(self, cells: Ints) -> None:
        """All that stand on the floor from now on, as flat cells."""
        grid = self._site.grid
        self.furnished = with_obstacles(self.building, cells)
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

    def odometry(self, number: int) -> Pose:
        """It is exact, and counts from the start."""
        return self._map_in_odom[number].compose(self.poses[number])

    def gap_after(self, number: int, velocity: Velocity) -> float:
        """How far a robot's body would be from the nearest thing after a step, if that is near."""
        site, radius = self.furnished, self._robots[number].radius
        x, y, _ = self.poses[number].driven(velocity, site.scenario.step)
        wall = clearance(site.wall_distance, site.grid.frame, x, y, x, y, 2 * radius)
        others = (math.hypot(b.x - x, b.y - y) - b.radius for b in self._bodies_but(number))
        return min([wall, *others]) - radius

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

    def scan(self, number: int, stamp: float = 0.0) -> Scan:
        mount, others = self._robots[number].lidar_mount, self._bodies_but(number)
        return lidar.scan(self.furnished, self.poses[number], mount, others, stamp)

    def _bodies_but(self, number: int) -> list[Body]:
        robots = enumerate(zip(self.poses, self._robots, strict=True))
        return [Body(x, y, robot.radius) for n, ((x, y, _), robot) in robots if n != number]
