"""A whole fleet in one process: the robots' own objects, with messages handed over in a loop."""

from __future__ import annotations

from epc_coverage.coverage.field import CoverageField
from epc_coverage.partition.agent import HEARTBEAT_S, SIMULATED_ROUND_S, PartitionAgent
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

    def __init__(
        self, site: Site, number: int, agent: PartitionAgent, field: CoverageField
    ) -> None:
        self._site, self._number, self._agent = site, number, agent
        self._localiser, self._field = Localiser(), field
        self._navigator, self._driver = Navigator(site, number), Driver(site, number)
        self._status = Status()

    def beacon(self, now: float, odometry: Pose, fix: Pose | None) -> Beacon:
        self._localiser.on_odometry(now, odometry)
        if fix:
            self._localiser.on_fix(now, fix)
        return Beacon(self._number, now, self._localiser.pose() or odometry, self._status)

    def decide(self, now: float, beacons: list[Beacon], scan: Scan | None) -> Velocity:
        pose = beacons[self._number].pose
        velocity, self._status, start = self._driver.step(now, pose, beacons, scan)
        if start and (outcome := self._agent.outcome):
            robot = self._site.scenario.robots[self._number]
            levels = self._field.image(now, field_window(self._site, robot, outcome.region))
            self._driver.follow(self._navigator.plan(outcome.region, start, levels))
        return velocity


class Fleet:
    def __init__(self, site: Site) -> None:
        """The site must hold every robot's start."""
        self._step, self._ticks, self._next_talk = site.scenario.step, 0, 0.0
        self._bodies = Bodies(site)
        self.agents = start_agents(site, SIMULATED_ROUND_S)
        # Every robot hears every beacon, so their copies of the field would all be equal.
        self._map = CoverageMap(site)
        self._robots = [
            _Robot(site, number, agent, self._map.field) for number, agent in enumerate(self.agents)
        ]

    def tick(self) -> list[Beacon]:
        """Play one step. Returns the beacons at its beginning, with the true poses."""
        now, bodies = self._ticks * self._step, self._bodies
        beacons = [robot.beacon(now, *bodies.localise(n)) for n, robot in enumerate(self._robots)]
        for beacon in beacons:
            self._map.on_beacon(beacon, now)
        truth = [Beacon(b.robot, now, bodies.poses[b.robot], b.status) for b in beacons]
        # A scan that shows nothing but walls changes no decision, and is costly.
        scanning = bodies.near_others(SIGHT)
        commands = [
            robot.decide(now, beacons, bodies.scan(n) if n in scanning else None)
            for n, robot in enumerate(self._robots)
        ]
        for number, command in enumerate(commands):
            bodies.drive(number, command)
        if now >= self._next_talk:
            converse(self.agents, now)
            # Settled agents have nothing to say until their next heartbeat.
            self._next_talk = now + HEARTBEAT_S * all(agent.settled for agent in self.agents)
        self._ticks += 1
        return truth
