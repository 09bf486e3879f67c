"""The simulated robots' true state, and what their sensors make of it."""

from __future__ import annotations

import itertools
import math
from random import Random

import numpy as np
from scipy.spatial import distance

from epc_coverage.arrays import Ints, Points
from epc_coverage.geometry.clearance import clearance
from epc_coverage.geometry.pose import STILL, Pose, Velocity
from epc_coverage.planning.routes import Body
from epc_coverage.results.ground_truth import DROP, Contact
from epc_coverage.robot.messages import Scan, Touch
from epc_coverage.robot.navigation.people_tracker import PERSON_RADIUS
from epc_coverage.sim import lidar
from epc_coverage.sim.base import Base
from epc_coverage.sim.batteries import Batteries
from epc_coverage.sim.contacts import find_contacts
from epc_coverage.sim.feelers import Feelers
from epc_coverage.sim.people import People, Sweep
from epc_coverage.world.obstruction import with_obstacles
from epc_coverage.world.site import Site
from epc_coverage.world.true_floor import true_building

# People expect a robot to drive on for this long.
_FORESIGHT_S = 0.8


class SimulatedWorld:
    """The robots' bodies, and what stands and walks on the floor.

    Only a low obstacle stops a body. To keep it out of everything else is its robot's job.
    """

    def __init__(self, site: Site, seed: int = 0) -> None:
        self._site, self._robots = site, site.scenario.robots
        self.conditions = conditions = site.scenario.conditions
        self.seed, self.step = seed, site.scenario.step
        self.poses = [robot.start_pose for robot in self._robots]
        self._widest = 2 * max(robot.radius for robot in self._robots)
        self.bases = [
            Base(robot, conditions, self.step, Random(f"{seed} base {n}"))
            for n, robot in enumerate(self._robots)
        ]
        self.batteries = Batteries(site.scenario)
        # The real walls; and those with the obstacles as well.
        self.building = self.furnished = site.derived(true_building)
        self.people = People(site, self.building, Random(f"{seed} people"))
        self._flaws = lidar.Flaws(conditions, np.random.default_rng([seed, 1]))
        self._feelers = [Feelers(site.grid, robot) for robot in self._robots]
        self._obstacles: Points = np.empty((0, 2))
        # The (row, col) of every cell that is missing from the floor.
        self.drops: frozenset[tuple[int, int]] = frozenset()
        # The robots that cannot move, that hang in the air, and whose lidars are silent.
        self.wedged: set[int] = set()
        self.lifted: set[int] = set()
        self.blind: set[int] = set()
        self.contacts: list[Contact] = []
        # For each robot and each time that it was carried: from its poses after to those before.
        self.carries: list[list[Pose]] = [[] for _ in self._robots]

    @property
    def velocities(self) -> list[Velocity]:
        """Of the wheels."""
        return [base.velocity for base in self.bases]

    def place_obstacles(self, cells: Ints) -> None:
        """All that lidars can see from now on, as flat cells."""
        self.furnished = with_obstacles(self.building, cells)
        self._obstacles = self._site.grid.centres_of(cells)
        if self.people.places:
            self.people.furnish(self.furnished)

    def place_hazards(self, low: Ints, drops: Ints) -> None:
        """All that only bumpers and cliff sensors can find from now on, as flat cells."""
        rows, cols = np.divmod(drops, self._site.grid.shape[1])
        self.drops = frozenset(zip(rows.tolist(), cols.tolist(), strict=True))
        for feelers in self._feelers:
            feelers.place(low, self.drops)

    def carry(self, number: int, to: Pose) -> None:
        self.bases[number].carry(self.poses[number], to)
        self.carries[number].append(self.poses[number].compose(to.inverse()))
        self.poses[number] = to

    def halt(self, number: int) -> None:
        """At once, as when it loses its computer."""
        self.bases[number].carry(self.poses[number], self.poses[number])

    def drive(self, number: int, command: Velocity) -> None:
        """One step of one robot."""
        base, pose, feelers = self.bases[number], self.poses[number], self._feelers[number]
        is_held = number in self.wedged or number in self.lifted or self._has_fallen(pose)
        feel = feelers.feel if feelers.may_feel(pose) else None
        self.poses[number] = base.roll(pose, command, is_held, feel)
        if number in self.batteries.charges:
            self.batteries.run(number, self.poses[number], base.velocity)

    def finish_step(self) -> None:
        """Once every robot has driven: people walk, and what touches a bumper presses it."""
        if self.people.places:
            self.people.walk(self.sweeps())
        self.contacts = find_contacts(self.furnished, self.poses, self.people.places)
        for contact in self.contacts:
            self._feelers[contact.robot].press(self.poses[contact.robot], contact.x, contact.y)
        if self.drops:
            fallen = (n for n, pose in enumerate(self.poses) if self._has_fallen(pose))
            self.contacts += [Contact(n, DROP, *self.poses[n][:2]) for n in fallen]

    def sweeps(self) -> list[Sweep]:
        return [
            Sweep(pose[:2], pose.driven(Velocity(speed, 0.0), _FORESIGHT_S)[:2], robot.radius)
            for pose, (speed, _), robot in zip(
                self.poses, self.velocities, self._robots, strict=True
            )
        ]

    def pose_before(self, number: int, seconds: float) -> Pose:
        return self.bases[number].pose_before(self.poses[number], seconds)

    def odometry(self, number: int, age: float = 0.0) -> Pose:
        """It counts from the start."""
        return self.bases[number].odometry_before(self.poses[number], age)

    def touch(self, number: int) -> Touch:
        """All that the base has felt since this was last asked."""
        return self._feelers[number].read(number in self.lifted)

    def gap_after(self, number: int, velocity: Velocity = STILL) -> float:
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
        """The latest to have arrived by `stamp`."""
        age, robot = self.conditions.scan_delay, self._robots[number]
        pose, others = self.pose_before(number, age), self._bodies_but(number, age)
        return lidar.scan(self.furnished, pose, robot, others, stamp - age, self._flaws)

    def _has_fallen(self, pose: Pose) -> bool:
        """As a robot without cliff sensors will."""
        return bool(self.drops) and self._site.grid.cell_at(pose.x, pose.y) in self.drops

    def _bodies_but(self, number: int, age: float = 0.0) -> list[Body]:
        own, bodies = self.poses[number], []
        reach = self._robots[number].lidar.max_range + self._widest
        for n, robot in enumerate(self._robots):
            if n != number and own.distance_to(self.poses[n]) < reach:
                bodies.append(Body(*self.pose_before(n, age)[:2], robot.radius))
        return bodies + [Body(x, y, PERSON_RADIUS) for x, y in self.people.places_before(age)]
