"""Watches every step of a simulated fleet for what must never happen."""

from __future__ import annotations

import hashlib
import itertools

import numpy as np

from epc_coverage.arrays import Ints, Mask
from epc_coverage.geometry.clearance import clearance
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import FAILED, HOMING, IMMOBILE, Beacon
from epc_coverage.sim.fleet import Fleet
from epc_coverage.world.obstruction import with_obstacles
from epc_coverage.world.site import Site

# A robot that means to move is stuck if it has not come this far in this time.
STUCK_S, HEADWAY = 90, 0.5


class SafetyWatch:
    """An observer that fails on contact, on an empty battery and on a robot that stays stuck."""

    fleet: Fleet

    def __init__(self, site: Site) -> None:
        self.site, self.now = site, 0.0
        self.field, self.trace = CoverageTracker(site), hashlib.sha256()
        self.truth: list[Beacon] = []
        self._anchors = [(0.0, robot.start_pose) for robot in site.scenario.robots]

    def __call__(self, truth: list[Beacon], fleet: Fleet) -> None:
        self.truth, self.fleet, self.now = truth, fleet, truth[0].stamp
        self.trace.update(repr([beacon.pose for beacon in truth]).encode())
        self._check_contact()
        for beacon in truth:
            self.field.on_beacon(beacon, self.now)
            self._check_battery(beacon)
            self._check_headway(beacon)

    @property
    def states(self) -> list[str]:
        return [beacon.status.state for beacon in self.truth]

    def owners_per_cell(self) -> Ints:
        regions = [outcome.region for outcome in self.fleet.outcomes if outcome]
        counts = sum(region.on_map(self.site.grid.shape).astype(int) for region in regions)
        return np.broadcast_to(counts, self.site.grid.shape)[self.site.floor]

    def swept_since(self, time: float) -> Mask:
        return self.field.field.swept_at >= time

    def _check_contact(self) -> None:
        world, robots = self.fleet.world.furnished, self.site.scenario.robots
        for beacon, robot in zip(self.truth, robots, strict=True):
            x, y, _ = beacon.pose
            wall_distance = clearance(
                world.wall_distance, world.grid.frame, x, y, x, y, robot.radius + 0.01
            )
            assert wall_distance >= robot.radius - 1e-9, (
                f"{robot.name} touches something at {self.now} s"
            )
        for one, other in itertools.combinations(self.truth, 2):
            least = robots[one.robot].radius + robots[other.robot].radius - 1e-9
            assert one.pose.distance_to(other.pose) >= least, f"robots touch at {self.now} s"

    def _check_battery(self, beacon: Beacon) -> None:
        batteries = self.fleet.world.batteries
        if batteries.charges.get(beacon.robot) == 0:
            on_dock = batteries.reading(beacon.robot, beacon.pose).on_dock
            assert on_dock, f"robot {beacon.robot} is empty at {self.now} s"

    def _check_headway(self, beacon: Beacon) -> None:
        since, pose = self._anchors[beacon.robot]
        resting = beacon.status.state in IMMOBILE
        # Being walled in is costly to tell, so it is asked once a second, of those that stand.
        excused = self.now - since > 10 and self.now % 1 == 0 and self._is_walled_in(beacon)
        if resting or excused or pose.distance_to(beacon.pose) > HEADWAY:
            self._anchors[beacon.robot] = self.now, beacon.pose
        else:
            where = f"robot {beacon.robot}, {beacon.status.state} at {beacon.pose[:2]}"
            assert self.now - since < STUCK_S, f"{where}, is stuck at {self.now} s"

    def _is_walled_in(self, beacon: Beacon) -> bool:
        """Whether obstacles and dead robots keep it from its work, or from its dock."""
        site, (x, y) = self.site, self.site.grid.axes()
        solid = site.free & ~self.fleet.world.furnished.free
        for other in self.truth:
            if other.status.state == FAILED:
                radius = site.scenario.robots[other.robot].radius
                solid = solid | (np.hypot(x - other.pose.x, y - other.pose.y) < radius)
        # A robot keeps further from what it has only seen than from a wall.
        for axis, shift in itertools.product((0, 1), (-1, 1)):
            solid = solid | np.roll(solid, shift, axis)
        cut = with_obstacles(site, np.flatnonzero(solid))
        reachable = cut.pieces == cut.piece_at(*beacon.pose[:2])
        if beacon.status.state == HOMING and (dock := site.scenario.robots[beacon.robot].dock):
            dock_x, dock_y, _ = dock
            lane = site.floor & (np.abs(x - dock_x) < 0.05) & (np.abs(y - dock_y) < 1)
            return not reachable[lane].all()
        outcome = self.fleet.outcomes[beacon.robot]
        own = outcome.region.on_map(site.grid.shape) if outcome else site.floor
        return site.grid.area(own & reachable) < 2
