"""A whole fleet in one process: the robots' own objects, with messages handed over in a loop."""

from __future__ import annotations

from collections.abc import Sequence

from epc_coverage.arrays import Ints
from epc_coverage.geometry.pose import STILL
from epc_coverage.partition.agent import HEARTBEAT_S
from epc_coverage.partition.law import Outcome
from epc_coverage.partition.membership import SILENCE_S
from epc_coverage.partition.messages import RoundMessage
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import DEAD, Beacon
from epc_coverage.robot.navigation.scan_points import SIGHT
from epc_coverage.sim.event_player import EventPlayer
from epc_coverage.sim.network import Network
from epc_coverage.sim.partitioning import converse
from epc_coverage.sim.robot import SimulatedRobot
from epc_coverage.sim.world import SimulatedWorld
from epc_coverage.world.site import Site


class Fleet:
    def __init__(self, site: Site, seed: int = 0) -> None:
        """The site must hold every robot's start. `seed` is for the network."""
        scenario = site.scenario
        self._step, self._ticks, self._next_talk = scenario.step, 0, 0.0
        # Where nobody is scripted to fall silent, a heartbeat need only come before it is missed.
        self._quiet_s, self._quiet_until = 0.0 if scenario.events else SILENCE_S / 2, 0.0
        self.bodies = SimulatedWorld(site)
        self._stage = EventPlayer(site, self.bodies)
        self._network: Network[Beacon | RoundMessage] = Network(scenario.names, seed)
        # If every robot hears every beacon, their copies of the field would all be equal.
        self._shared_map = None if scenario.events else CoverageTracker(site)
        self.robots = [
            SimulatedRobot(site, number, self._shared_map or CoverageTracker(site))
            for number in range(len(scenario.robots))
        ]
        self._live = dict(enumerate(self.robots))
        self._dead: set[int] = set()

    @property
    def outcomes(self) -> list[Outcome | None]:
        """None for a robot that has no region yet, or is dead."""
        return [None if n in self._dead else r.agent.outcome for n, r in enumerate(self.robots)]

    @property
    def obstacles(self) -> list[Ints]:
        """The flat cells that each live robot keeps clear of."""
        return [robot.worker.obstacles for robot in self._live.values()]

    def tick(self) -> list[Beacon]:
        """Play one step. Returns the beacons at its beginning, with the true poses."""
        now, bodies = self._ticks * self._step, self.bodies
        truth = [Beacon(n, now, bodies.poses[n], r.status) for n, r in enumerate(self.robots)]
        self._play_events(now)
        skew = sum(fault.skew for fault in self._network.faults)
        # They localise perfectly, so only their clocks can be wrong.
        own = {
            n: Beacon(n, now + n * skew, bodies.poses[n], r.status) for n, r in self._live.items()
        }
        heard = self._exchange(own, now)
        # A scan that shows nothing but walls changes no decision, and is costly.
        scanning = bodies.near_others(SIGHT)
        commands = []
        for n, robot in self._live.items():
            if n in bodies.batteries.charges:
                robot.worker.on_battery(now, bodies.batteries.reading(n, bodies.poses[n]))
            pose = own[n].pose
            scan = bodies.scan(n) if n in scanning or robot.worker.wants_scan(pose) else None
            commands.append((n, robot.decide(now, pose, heard[n], scan)))
        for number, command in commands:
            bodies.drive(number, command)
        if now >= self._next_talk or not self._network.is_perfect:
            self._talk(now, heard)
        self._ticks += 1
        return truth

    def _play_events(self, now: float) -> None:
        dead = self._stage.play(now)
        self._network.faults = self._stage.network_faults
        if dead == self._dead:
            return
        for number in dead - self._dead:
            self.robots[number].status, self.bodies.velocities[number] = DEAD, STILL
        for number in self._dead - dead:
            self.robots[number].restart()
        self._dead, self._next_talk = dead, now
        self._live = {n: robot for n, robot in enumerate(self.robots) if n not in dead}

    def _exchange(self, own: dict[int, Beacon], now: float) -> dict[int, Sequence[Beacon]]:
        """The beacons that each live robot goes by."""
        if self._shared_map:
            for beacon in own.values():
                self._shared_map.on_beacon(beacon, now)
            return dict.fromkeys(own, tuple(own.values()))
        for number, beacon in own.items():
            self._live[number].hear(beacon, now)
            self._network.broadcast(number, beacon, now)
        self._deliver(now)
        return {number: robot.neighbours.fresh(now) for number, robot in self._live.items()}

    def _talk(self, now: float, heard: dict[int, Sequence[Beacon]]) -> None:
        agents = {number: robot.agent for number, robot in self._live.items()}
        for number, robot in self._live.items():
            robot.brief_agent(now, heard[number])
        if self._network.is_perfect:
            if now >= self._quiet_until or any(agent.has_news for agent in agents.values()):
                converse(list(agents.values()), now)
                self._quiet_until = now + self._quiet_s
        else:
            for number, agent in agents.items():
                while turn := agent.due_turn(now):
                    agent.complete(turn.compute())
                for message in agent.outgoing(now):
                    self._network.broadcast(number, message, now)
            self._deliver(now)
        # Settled agents have nothing to say until their next heartbeat.
        self._next_talk = now + HEARTBEAT_S * all(agent.settled for agent in agents.values())

    def _deliver(self, now: float) -> None:
        for receiver, message in self._network.arrivals(now):
            if robot := self._live.get(receiver):
                if isinstance(message, Beacon):
                    robot.hear(message, now)
                else:
                    robot.agent.receive(message, now)
