"""A whole fleet in one process: the robots' own objects, with messages handed over in a loop."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from epc_coverage.arrays import Ints
from epc_coverage.geometry.pose import STILL, Pose
from epc_coverage.partition.agent import HEARTBEAT_S, SIMULATED_ROUND_S
from epc_coverage.partition.law import Outcome
from epc_coverage.partition.membership import SILENCE_S
from epc_coverage.robot.behaviour.commands import Command, Reply
from epc_coverage.robot.components.follower import FollowerOptions
from epc_coverage.robot.coverage.replica import FieldReplica
from epc_coverage.robot.localisation.supervisor import operators_pose
from epc_coverage.robot.messages import AT_REST, DEAD, FLAT, LOST, Beacon, Hazards
from epc_coverage.robot.navigation.scan_points import SIGHT
from epc_coverage.robot.neighbours import Neighbours
from epc_coverage.robot.robot import Broadcast, Hearing, Robot
from epc_coverage.robot.runtime import Runtime
from epc_coverage.robot.storage.checkpoints import CheckpointStore
from epc_coverage.scenario.events import Event
from epc_coverage.sim.event_player import EventPlayer
from epc_coverage.sim.hardware import SimulatedHardware
from epc_coverage.sim.network import Network
from epc_coverage.sim.world import SimulatedWorld
from epc_coverage.world.site import Site

IDEAL = FollowerOptions(ideal_base=True, requires_scans=True)
REALISTIC = FollowerOptions(requires_scans=True)
# A longer gap between beacons would count as an outage.
_RESTING_STEP_S = 1.0


class Fleet:
    """Each robot with its simulated hardware, and the network between them."""

    def __init__(self, site: Site, seed: int = 0, options: FollowerOptions | None = None) -> None:
        """The site must hold every robot's start. Its conditions choose the default options."""
        scenario, numbers = site.scenario, range(len(site.scenario.robots))
        options = options or (IDEAL if scenario.conditions.is_ideal else REALISTIC)
        # Where all is exact, a scan of nothing but walls changes no decision.
        self._always_look = bool(scenario.people) or not scenario.conditions.is_ideal
        self._site, self._options = site, options
        self._step, self._ticks = scenario.step, 0
        # To save time, checkpoints and the partition are skipped until then on a perfect network.
        self._next_talk = 0.0
        # Where nobody is scripted to fall silent, a heartbeat need only come before it is missed.
        self._quiet_s, self._quiet_until = 0.0 if scenario.events else SILENCE_S / 2, 0.0
        is_calm = options == IDEAL and not (scenario.events or scenario.people)
        self._resting_ticks = max(int(_RESTING_STEP_S / scenario.step), 1) if is_calm else 1
        self.world = SimulatedWorld(site, seed)
        self.hardware = [SimulatedHardware(self.world, n, options) for n in numbers]
        self._events = EventPlayer(site, self.world)
        self._network: Network[Broadcast] = Network(scenario.names, seed)
        # Checkpoints take time, so only a robot that will restart has a disk.
        restarting = {event.recover for event in scenario.events}
        self._runtimes = [
            Runtime(checkpoints=CheckpointStore(name, memory={} if name in restarting else None))
            for name in scenario.names
        ]
        # Without events, every robot hears every beacon.
        self._hearing = (
            None if scenario.events else Hearing(FieldReplica(site, Runtime()), Neighbours())
        )
        self.robots = [self._boot(number, 0.0) for number in numbers]
        self._live = dict(enumerate(self.robots))
        self._has_rules, self._order_ids = bool(scenario.zones), itertools.count()
        # At the beginning of the latest step: the beacons that the robots sent, where the people
        # stood, and what touched.
        self.believed: list[Beacon] = []
        self.people, self.contacts = self.world.people.places, self.world.contacts

    @property
    def now(self) -> float:
        return self._ticks * self._step

    @property
    def outcomes(self) -> list[Outcome | None]:
        """None for a robot that has no region yet, or is dead."""
        robots = enumerate(self.robots)
        return [robot.partition.agent.outcome if n in self._live else None for n, robot in robots]

    @property
    def obstacles(self) -> list[Ints]:
        """The flat cells that each live robot keeps clear of."""
        return [robot.follower.mission.obstacles for robot in self._live.values()]

    @property
    def hazards(self) -> list[Hazards]:
        """What each live robot has felt, and still remembers."""
        return [robot.follower.mission.hazards.own for robot in self._live.values()]

    def is_alive(self, robot: int) -> bool:
        return robot in self._live

    def tick(self) -> list[Beacon]:
        """Play one step. Returns the beacons at its beginning, with the true poses."""
        now, poses = self.now, self.world.poses
        truth = [Beacon(n, now, poses[n], robot.status) for n, robot in enumerate(self.robots)]
        self.people, self.contacts = self.world.people.places, self.world.contacts
        self._play_events(now)
        if self._has_rules:
            self._follow_rules(now)
        awake = self._awake()
        self.believed = self._sense(awake, now)
        self._exchange(self.believed, now)
        for number, robot in self._live.items():
            if number not in awake:
                self.world.drive(number, STILL)
                continue
            self.hardware[number].carry_out(robot.act(now), now, robot.follower.base.relay)
            if robot.hazards:
                self._broadcast([(number, robot.hazards)], now)
        self.world.finish_step()
        if now >= self._next_talk or not self._network.is_perfect:
            self._maintain(now)
            self._negotiate(now)
        self._ticks += 1
        return truth

    def apply(self, site: Site) -> None:
        """Give every robot a revision of the site. A dead one starts on it."""
        if site.grid != self._site.grid:
            # What names cells of the old map is dropped, as a node drops it.
            self._network.drop(lambda message: isinstance(message, Hazards))
            for checkpoints in (runtime.checkpoints for runtime in self._runtimes):
                checkpoints.earlier_maps += (checkpoints.map_digest,)
                checkpoints.map_digest = repr(site.grid)
        self._site, self._next_talk, self._has_rules = site, self.now, True
        self.world.batteries.apply(site.scenario)
        for robot in self._live.values():
            robot.apply(site, self.now)

    def order(self, kind: str, zone: str) -> dict[int, Reply]:
        """As from an operator, who reaches the robots that are alive and are not cut off."""
        cut_off = {name for fault in self._network.faults for name in fault.cut_off}
        names, id = self._site.scenario.names, str(next(self._order_ids))
        reached = [n for n in self._live if names[n] not in cut_off] or self._live
        return {number: self.robots[number].order(kind, zone, self.now, id) for number in reached}

    def locate(self, number: int, pose: Pose | None = None) -> None:
        """Give a robot a pose, as an operator does in RViz: by default, its true one."""
        pose = pose or self.world.poses[number]
        self.hardware[number].amcl.on_initial_pose(operators_pose(self.now, pose))
        self.robots[number].coverage_map.localisation.on_operator(pose, self.now)

    def _boot(self, number: int, now: float) -> Robot:
        runtime, options = self._runtimes[number], self._options
        return Robot(self._site, number, runtime, options, now, SIMULATED_ROUND_S, self._hearing)

    def _play_events(self, now: float) -> None:
        dead = self._events.play(now)
        self._network.faults = self._events.network_faults
        for number, robot in enumerate(self.robots):
            if (number in dead) != (number in self._live):
                continue
            if number in dead:
                is_flat = self.world.batteries.charges.get(number) == 0
                robot.status = DEAD._replace(cause=FLAT) if is_flat else DEAD
                self.hardware[number].lose_computer(now)
            else:
                self.robots[number] = self._boot(number, now)
            self._next_talk = now
        if self._next_talk == now:
            self._live = {n: robot for n, robot in enumerate(self.robots) if n not in dead}
        for number in self._live.keys() & self._events.located:
            self.locate(number)
        for event in self._events.given:
            self._give(event, now)

    def _give(self, event: Event, now: float) -> None:
        if event.order:
            self.order(*event.order)
        for number, robot in self._live.items():
            if name := event.command_for(self._site.scenario.names[number]):
                robot.command(Command(name, now))

    def _follow_rules(self, now: float) -> None:
        for number, robot in self._live.items():
            site = robot.site
            if orders := robot.follow_rules(now):
                self._broadcast([(number, orders)], now)
            if robot.site is not site:
                self._next_talk = now

    def _awake(self) -> dict[int, Robot]:
        """Where nothing can disturb it, a robot that rests takes only one step in several."""
        if self._ticks % self._resting_ticks == 0:
            return self._live
        return {n: robot for n, robot in self._live.items() if robot.status.state not in AT_REST}

    def _sense(self, robots: dict[int, Robot], now: float) -> list[Beacon]:
        skew = sum(fault.skew for fault in self._network.faults)
        # Trimmed specks are solid, and the robots know of them only by looking.
        all_look = self._always_look or "specks" in self._site.scenario.trim
        crowded = self._live if all_look else self.world.near_others(SIGHT)
        beacons = []
        for n, robot in robots.items():
            looks = (
                (n in crowded and not (self._resting_ticks > 1 and robot.status.state in AT_REST))
                or robot.status.state == LOST
                or robot.follower.mission.remembers_obstacle_near(self.world.poses[n])
            )
            if beacon := robot.sense(self.hardware[n].read(now + n * skew, looks), now):
                beacons.append(beacon)
        return beacons

    def _exchange(self, beacons: list[Beacon], now: float) -> None:
        if self._hearing is None:
            self._broadcast(((beacon.robot, beacon) for beacon in beacons), now)
            return
        for beacon in beacons:
            self._hearing.on_beacon(beacon, now)

    def _maintain(self, now: float) -> None:
        backfill: list[tuple[int, Broadcast]] = []
        for number, robot in self._live.items():
            amcl = self.hardware[number].amcl
            initial_pose, messages = robot.maintain(amcl.publishers, now)
            if initial_pose:
                amcl.on_initial_pose(initial_pose)
            backfill += [(number, message) for message in messages]
        self._broadcast(backfill, now)

    def _negotiate(self, now: float) -> None:
        """A perfect network carries as many rounds as fit into a step."""
        robots = self._live
        for robot in robots.values():
            robot.review_duty(now)
        agents = [robot.partition.agent for robot in robots.values()]
        if not self._network.is_perfect:
            self._broadcast([(n, said) for n in robots for said in robots[n].negotiate(now)], now)
        elif now >= self._quiet_until or any(agent.has_news for agent in agents):
            while rounds := [said for robot in robots.values() for said in robot.negotiate(now)]:
                for robot in robots.values():
                    for said in rounds:
                        robot.partition.on_round(said, now)
            self._quiet_until = now + self._quiet_s
        # Settled agents have nothing to say until their next heartbeat.
        self._next_talk = now + HEARTBEAT_S * all(agent.settled for agent in agents)

    def _broadcast(self, messages: Iterable[tuple[int, Broadcast]], now: float) -> None:
        """Each with its sender, which hears it too."""
        for sender, message in messages:
            self._live[sender].receive(message, now)
            self._network.broadcast(sender, message, now)
        for receiver, message in self._network.arrivals(now):
            if robot := self._live.get(receiver):
                robot.receive(message, now)
