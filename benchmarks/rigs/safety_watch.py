"""Watches every step of a simulated fleet for what must never happen."""

from __future__ import annotations

import hashlib
import itertools
import math

import numpy as np

from epc_coverage.arrays import Ints, Mask
from epc_coverage.geometry.clearance import clearance
from epc_coverage.geometry.resampling import moved_cells, resampled
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import (
    CANNOT_DOCK,
    DRIVING,
    FAILED,
    IMMOBILE,
    LEAVING,
    LOST,
    PAUSED,
    STRAYED,
    STUCK,
    Beacon,
)
from epc_coverage.robot.navigation.people_tracker import PERSON_RADIUS
from epc_coverage.sim.fleet import Fleet
from epc_coverage.world.access import own_site
from epc_coverage.world.obstruction import with_obstacles
from epc_coverage.world.site import Site
from epc_coverage.world.zone_cells import shut_cells

# A robot that means to move is stuck if it has not come this far in this time. It may say that it
# drives for a shorter time.
STUCK_S, DRIVING_S, HEADWAY = 90, 30, 0.5
# Once nothing is in its way, it docks within this time.
DOCKING_S = 180
# A robot whose pose is wrong by the first may drive the second before it says that it is lost.
WRONG_POSE, LOST_WAY = 0.5, 1.0


class SafetyWatch:
    """An observer that fails on contact, a fall, an empty battery, and a robot that stays stuck.

    It also fails on a robot that drives far with a wrong pose, or into a closed zone.
    """

    fleet: Fleet

    def __init__(self, site: Site) -> None:
        self.site, self.now = site, 0.0
        self.field, self.trace = CoverageTracker(site), hashlib.sha256()
        self.truth: list[Beacon] = []
        self._anchors = [(0.0, robot.start_pose) for robot in site.scenario.robots]
        # For each robot: the seconds it has claimed to drive since then, and the metres it has
        # driven with a wrong pose.
        self._claimed_s = [0.0] * len(self._anchors)
        self._astray = [0.0] * len(self._anchors)
        # For each robot: the site as it knows it, since when, and whether it is in a closed zone.
        self._closures = [(site, 0.0, True)] * len(self._anchors)
        self._docked_or_excused_at = [0.0] * len(self._anchors)

    def __call__(self, truth: list[Beacon], fleet: Fleet) -> None:
        self.truth, self.fleet, self.now = truth, fleet, truth[0].stamp
        self.trace.update(np.array([beacon.pose for beacon in truth]).tobytes())
        self._check_contact()
        for beacon in fleet.believed:
            self._check_pose(beacon)
        for beacon in truth:
            self.field.on_beacon(beacon, self.now)
            self._check_battery(beacon)
            self._check_headway(beacon)
            self._check_docking(beacon)
            self._check_closures(beacon)

    @property
    def states(self) -> list[str]:
        return [beacon.status.state for beacon in self.truth]

    def owners_per_cell(self) -> Ints:
        regions = [outcome.region for outcome in self.fleet.outcomes if outcome]
        counts = sum(region.on_map(self.site.grid.shape).astype(int) for region in regions)
        return np.broadcast_to(counts, self.site.grid.shape)[self.site.shared_out]

    def swept_since(self, time: float) -> Mask:
        return self.field.field.swept_at >= time

    def _check_contact(self) -> None:
        """Of the poses after the step, against what stood on the floor during it."""
        world, robots = self.fleet.world, self.site.scenario.robots
        walls, grid = world.furnished.wall_distance, world.furnished.grid
        for (x, y, _), robot in zip(world.poses, robots, strict=True):
            where = robot.name, round(x, 2), round(y, 2), self.now
            wall_distance = clearance(walls, grid.frame, x, y, x, y, robot.radius + 0.01)
            assert wall_distance >= robot.radius - 1e-9, f"touches something: {where}"
            assert grid.cell_at(x, y) not in world.drops, f"falls: {where}"
            for person in world.people.places:
                apart = math.dist(person, (x, y)) - robot.radius - PERSON_RADIUS
                assert apart >= 0, f"touches a person: {where}"
        for (one, a), (other, b) in itertools.combinations(enumerate(world.poses), 2):
            least = robots[one].radius + robots[other].radius - 1e-9
            assert a.distance_to(b) >= least, f"robots {one} and {other} touch at {self.now} s"

    def _check_pose(self, believed: Beacon) -> None:
        number, world = believed.robot, self.fleet.world
        if believed.pose.distance_to(self.truth[number].pose) < WRONG_POSE:
            self._astray[number] = 0.0
        elif number not in world.wedged | world.lifted:
            self._astray[number] += abs(world.bases[number].velocity.linear) * world.step
            assert self._astray[number] < LOST_WAY, f"robot {number} drives lost at {self.now} s"

    def _check_closures(self, beacon: Beacon) -> None:
        """An order that a robot has not heard cannot bind it, and one on its way out may cross."""
        number, site = beacon.robot, self.fleet.robots[beacon.robot].site
        cell = site.grid.cell_at(beacon.pose.x, beacon.pose.y)
        is_inside = bool(site.closed and site.grid.holds(*cell) and site.derived(_shut)[cell])
        known, since, was_inside = self._closures[number]
        since = since if site is known else self.now
        self._closures[number] = site, since, is_inside
        is_excused = beacon.status.state in (LEAVING, STRAYED, *IMMOBILE) or self._astray[number]
        is_excused = is_excused or number in self.fleet.world.lifted or self.now - since < 2
        assert was_inside or is_excused or not is_inside, f"robot {number} enters at {self.now} s"

    def _check_battery(self, beacon: Beacon) -> None:
        batteries = self.fleet.world.batteries
        if batteries.charges.get(beacon.robot) == 0:
            on_dock = batteries.reading(beacon.robot, beacon.pose).on_dock
            assert on_dock, f"robot {beacon.robot} is empty at {self.now} s"

    def _check_headway(self, beacon: Beacon) -> None:
        number, status = beacon.robot, beacon.status
        since, pose = self._anchors[number]
        # Being walled in is costly to tell, so it is asked only now and then.
        is_overdue = self.now - since >= STUCK_S
        if (
            status.state in IMMOBILE
            or pose.distance_to(beacon.pose) > HEADWAY
            or (self.now - since > 10 and self.now % 10 == 0 and self._is_walled_in(beacon))
        ):
            self._anchors[number], self._claimed_s[number] = (self.now, beacon.pose), 0.0
            return
        self._claimed_s[number] += self.site.scenario.step * (status.state == DRIVING)
        where = f"robot {number}, {status.state} {status.cause} at {beacon.pose[:2]},"
        assert not is_overdue, f"{where} is stuck at {self.now} s"
        assert self._claimed_s[number] < DRIVING_S, f"{where} gets nowhere at {self.now} s"

    def _check_docking(self, beacon: Beacon) -> None:
        """It may drive to and fro for good, and so never seem stuck."""
        if beacon.status.cause != CANNOT_DOCK or (
            self.now % 10 == 0 and self._is_walled_in(beacon)
        ):
            self._docked_or_excused_at[beacon.robot] = self.now
        waited = self.now - self._docked_or_excused_at[beacon.robot]
        assert waited < DOCKING_S, f"robot {beacon.robot} cannot dock at {self.now} s"

    def _is_walled_in(self, beacon: Beacon) -> bool:
        """Whether its faults, obstacles or robots that need a person keep it from work or dock."""
        site, (x, y), world = self.site, self.site.grid.axes(), self.fleet.world
        hardware = self.fleet.hardware[beacon.robot]
        works = hardware.odometry_works and all(s.is_up for s in hardware.servers.values())
        if beacon.robot in world.wedged | world.blind or not works:
            return True
        solid = site.free & ~world.furnished.free
        robot = self.fleet.robots[beacon.robot]
        # The robot may be on a map that has been saved anew.
        felt = moved_cells(robot.follower.mission.hazards.cells, robot.site.grid, self.site.grid)
        solid.ravel()[felt] = True
        for other in self.truth:
            if other.status.state in (FAILED, LOST, STUCK, PAUSED):
                radius = site.scenario.robots[other.robot].radius
                solid |= np.hypot(x - other.pose.x, y - other.pose.y) < radius
        # A robot keeps further from what it has only seen than from a wall.
        for axis, shift in itertools.product((0, 1), (-1, 1)):
            solid |= np.roll(solid, shift, axis)
        cut = with_obstacles(own_site(site, beacon.robot), np.flatnonzero(solid))
        reachable = cut.pieces == cut.piece_at(*beacon.pose[:2])
        dock, shared = site.scenario.robots[beacon.robot].dock, beacon.status.dock
        dock = dock if shared is None else site.scenario.docks[shared].pose
        if beacon.status.state == LEAVING or not (dock or beacon.status.on_duty):
            # Where it is bound for is not told, so any cut will do.
            return site.grid.area(cut.floor & ~reachable) > 1
        if dock and not beacon.status.on_duty:
            lane = np.hypot(x - dock[0], y - dock[1]) < 1
            lane &= (
                np.abs((x - dock[0]) * math.sin(dock[2]) - (y - dock[1]) * math.cos(dock[2])) < 0.05
            )
            is_shut = not reachable[lane & site.floor].all() or solid[lane & site.free].any()
            return is_shut and beacon.status.cause == CANNOT_DOCK
        outcome = self.fleet.outcomes[beacon.robot]
        theirs = self.fleet.robots[beacon.robot].site
        own = outcome.region.on_map(theirs.grid.shape) if outcome else theirs.floor
        own = resampled(own, theirs.grid, site.grid, False)
        return site.grid.area(own & reachable) < 2


def _shut(site: Site) -> Mask:
    return shut_cells(site.scenario.zones, site.closed, site.grid)
