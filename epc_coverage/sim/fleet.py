"""A whole fleet in one process: the robots' own objects, with messages handed over in a loop."""

from __future__ import annotations

from epc_coverage.partition.agent import SIMULATED_ROUND_S, PartitionAgent
from epc_coverage.planning.planner import field_window
from epc_coverage.robot.coverage_map import CoverageMap
from epc_coverage.robot.driver import Driver
from epc_coverage.robot.localiser import Localiser
from epc_coverage.robot.messages import Beacon, Scan, Status
from epc_coverage.robot.navigator import Navigator
from epc_coverage.robot.strangers import SIGHT
from epc_coverage.sim.bodies import Bodies
from epc_coverage.sim.partitioning import converse, start_agents
from epc_coverage.world.pose import Pose, Velocity
from epc_coverage.world.site import Site


class _Robot:
    """What a robot's four nodes hold."""

    def __init__(self, site: Site, number: int, agent: PartitionAgent) -> None:
        self._site, self._number, self._agent = site, number, agent
        self._localiser, self._map = Localiser(), CoverageMap(site)
        self._navigator, self._driver = Navigator(site, number), Driver(site, number)
        self._status = Status()

    def beacon(self, now: float, odometry: Pose, fix: Pose | None) -> Beacon:
        self._localiser.on_odometry(now, odometry)
        if fix:
            self._localiser.on_fix(now, fix)
        return Beacon(self._number, now, self._localiser.pose() or odometry, self._status)

    def decide(self, now: float, beacons: list[Beacon], scan: Scan | None) -> Velocity:
        for beacon in beacons:
            self._map.on_beacon(beacon, now)
        pose = beacons[self._number].pose
        velocity, self._status, start = self._driver.step(now, pose, beacons, scan)
        if start and (outcome := self._agent.outcome):
            robot = self._site.scenario.robots[self._number]
            levels = self._map.field.image(now, field_window(self._site, robot, outcome.region))
            self._driver.follow(self._navigator.plan(outcome.region, start, levels))
        return velocity


class Fleet:
    def __init__(self, site: Site) -> None:
        """The site must hold every robot's start."""
        self._step, self._ticks = site.scenario.step, 0
        self._bodies = Bodies(site)
        self.agents = start_agents(site, SIMULATED_ROUND_S)
        self._robots = [_Robot(site, number, agent) for number, agent in enumerate(self.agents)]

    def tick(self) -> list[Beacon]:
        """Play one step. Returns the beacons at its beginning, with the true poses."""
        now, bodies = self._ticks * self._step, self._bodies
        beacons = [robot.beacon(now, *bodies.localise(n)) for n, robot in enumerate(self._robots)]
        truth = [Beacon(b.robot, now, bodies.poses[b.robot], b.status) for b in beacons]
        commands = [
            # A scan that shows nothing but walls changes no decision, and is costly.
            robot.decide(now, beacons, bodies.scan(n) if bodies.others_within(n, SIGHT) else None)
            for n, robot in enumerate(self._robots)
        ]
        for number, command in enumerate(commands):
            bodies.drive(number, command)
        converse(self.agents, now)
        self._ticks += 1
        return truth
