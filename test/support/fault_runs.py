"""A fleet on a random floor with random faults, watched at every step. A seed replays exactly."""

import hashlib
import itertools
import math
from unittest import mock

import numpy as np

from epc_coverage.geometry.clearance import clearance
from epc_coverage.planning.tours import optimiser
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import CHARGING, FAILED, HOMING, PARKED
from epc_coverage.sim.fleet import Fleet
from epc_coverage.world.obstruction import with_obstacles
from support.floors import floor_plan, make_site

# Faults begin within this time, and none lasts longer than the next.
FAULTS_BEGIN_S, LONGEST_FAULT_S = 200, 90
CALM_S = 330
STUCK_S, HEADWAY = 90, 0.5
WIDTH, HEIGHT = 8, 5


def little_annealing():
    """Every fault brings new regions, and polishing their tours is most of a run's time."""
    return mock.patch.multiple(optimiser, _MOVES_PER_SECOND_OF_LAP=200, _FIRST_MOVES=20_000)


class Watch:
    """Runs a fleet, and fails on contact, on an empty battery and on a robot that stays stuck."""

    def __init__(self, site, seed=0):
        self.site, self.fleet, self.now = site, Fleet(site, seed), 0.0
        self.field, self.trace = CoverageTracker(site), hashlib.sha256()
        self.truth = []
        self._anchors = [(0.0, robot.start_pose) for robot in site.scenario.robots]

    def run(self, seconds, until=lambda: False):
        """Whether `until` came true in that time."""
        end = self.now + seconds
        while self.now < end:
            self.truth = self.fleet.tick()
            self.now = self.truth[0].stamp
            self.trace.update(repr([beacon.pose for beacon in self.truth]).encode())
            self._check_contact()
            for beacon in self.truth:
                self.field.on_beacon(beacon, self.now)
                self._check_battery(beacon)
                self._check_headway(beacon)
            if until():
                return True
        return False

    @property
    def states(self):
        return [beacon.status.state for beacon in self.truth]

    def owners_per_cell(self):
        regions = [outcome.region for outcome in self.fleet.outcomes if outcome]
        counts = sum(region.on_map(self.site.grid.shape).astype(int) for region in regions)
        return np.broadcast_to(counts, self.site.grid.shape)[self.site.floor]

    def swept_since(self, time):
        return self.field.field.swept_at >= time

    def _check_contact(self):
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

    def _check_battery(self, beacon):
        batteries = self.fleet.world.batteries
        if batteries.charges.get(beacon.robot) == 0:
            on_dock = batteries.reading(beacon.robot, beacon.pose).on_dock
            assert on_dock, f"robot {beacon.robot} is empty at {self.now} s"

    def _check_headway(self, beacon):
        since, pose = self._anchors[beacon.robot]
        resting = beacon.status.state in (CHARGING, PARKED, FAILED)
        # Being walled in is costly to tell, so it is asked once a second, of those that stand.
        excused = self.now - since > 10 and self.now % 1 == 0 and self._is_walled_in(beacon)
        if resting or excused or pose.distance_to(beacon.pose) > HEADWAY:
            self._anchors[beacon.robot] = self.now, beacon.pose
        else:
            where = f"robot {beacon.robot}, {beacon.status.state} at {beacon.pose[:2]}"
            assert self.now - since < STUCK_S, f"{where}, is stuck at {self.now} s"

    def _is_walled_in(self, beacon):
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
        if beacon.status.state == HOMING:
            dock_x, dock_y, _ = site.scenario.robots[beacon.robot].dock
            lane = site.floor & (np.abs(x - dock_x) < 0.05) & (np.abs(y - dock_y) < 1)
            return not reachable[lane].all()
        outcome = self.fleet.outcomes[beacon.robot]
        own = outcome.region.on_map(site.grid.shape) if outcome else site.floor
        return site.grid.area(own & reachable) < 2


def random_site(folder, seed):
    """Four rooms, three or four doors, and a row of docks in the first room."""
    random = np.random.default_rng(seed)
    x, y = (round(float(random.uniform(0.42, 0.58) * size), 1) for size in (WIDTH, HEIGHT))
    spans = [(0, y), (y, HEIGHT), (0, x), (x, WIDTH)]
    doors = []
    for wall in random.permutation(4)[: random.integers(3, 5)].tolist():
        width = float(random.uniform(0.7, 1.0))
        low = float(random.uniform(spans[wall][0] + 0.3, spans[wall][1] - 0.3 - width))
        doors.append((x, low, x + 0.1, low + width) if wall < 2 else (low, y, low + width, y + 0.1))
    floor = floor_plan(WIDTH, HEIGHT, walls=[(x, 0, x + 0.1, HEIGHT), (0, y, WIDTH, y + 0.1)])
    floor |= floor_plan(WIDTH, HEIGHT, free=doors)
    robots = [
        {
            "name": f"tb{n}",
            "dock": [0.5 + 0.6 * n, 0.19, -math.pi / 2],
            "battery": {"runtime": 1200, "charge_time": 120, "drain": random.uniform(1, 1.3)},
        }
        for n in range(random.integers(3, 5))
    ]
    names = [robot["name"] for robot in robots]
    events = [e for _ in range(random.integers(5, 9)) for e in _random_fault(random, names, doors)]
    return make_site(folder, floor, robots=robots, events=events, half_life=300, seed=seed)


def _random_fault(random, names, doors):
    time, lasts = int(random.integers(FAULTS_BEGIN_S)), int(random.integers(5, LONGEST_FAULT_S))
    name, kind = str(random.choice(names)), random.integers(7)
    if kind < 2:
        return [{"time": time, "fail": name}, {"time": time + lasts, "recover": name}]
    if kind == 2:
        return [{"time": time, "drain": name, "to": random.uniform(0.25, 0.4)}]
    if kind == 3:
        keys = {"loss": random.uniform(0, 0.4), "delay": random.uniform(0, 1), "doubling": 0.1}
        return [{"time": time, "network": keys | {"skew": 3600}, "lasts": lasts}]
    if kind == 4:
        cut_off = random.choice(names, random.integers(1, 3), replace=False).tolist()
        return [{"time": time, "network": {"cut_off": cut_off}, "lasts": lasts}]
    x, y = random.uniform(0, WIDTH - 0.5), random.uniform(0, HEIGHT - 0.5)
    door = doors[random.integers(len(doors))]
    left, bottom, right, top = door if kind == 5 else (x, y, x + 0.5, y + 0.5)
    corners = [[left, bottom], [right, bottom], [right, top], [left, top]]
    return [{"time": time, "obstacle": corners, "lasts": lasts}]


def play(folder, seed):
    """Raises AssertionError if the fleet fails. Returns the watch."""
    watch = Watch(random_site(folder, seed), seed)
    with little_annealing():
        watch.run(FAULTS_BEGIN_S + LONGEST_FAULT_S)
        calm_from = watch.now
        # Breaks go on, and each is followed by a few seconds of handing over.
        assert watch.run(CALM_S, until=lambda: _is_whole(watch, calm_from)), "it does not recover"
    return watch


def _is_whole(watch, since):
    """Every cell has one owner, and nearly all have been swept again."""
    return (
        watch.now % 5 == 0
        and watch.swept_since(since).mean() > 0.97
        and all(robot.partition.agent.settled for robot in watch.fleet.robots)
        and (watch.owners_per_cell() == 1).all()
    )
