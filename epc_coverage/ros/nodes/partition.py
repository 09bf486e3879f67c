"""Agrees on a robot's region with the other robots' partition nodes."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

from epc_coverage.errors import MalformedMessageError
from epc_coverage.packet import Packet
from epc_coverage.partition import LAWS
from epc_coverage.partition.agent import RESEND_S, SIMULATED_ROUND_S, PartitionAgent, Turn
from epc_coverage.partition.law import Outcome
from epc_coverage.partition.messages import RoundMessage
from epc_coverage.robot.coverage.partition_client import PartitionClient
from epc_coverage.robot.messages import FAILED, Beacon
from epc_coverage.robot.neighbours import Neighbours
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.log_keeper import LogKeeper
from epc_coverage.ros.common.obstacle_feed import ObstacleFeed
from epc_coverage.ros.common.region_feed import region_packet
from epc_coverage.ros.common.region_store import RegionStore, on_floor
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.scenario.events import failed_at
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

# A robot on other zones is reported after the first, and taken for absent after the second.
_USUAL_RELOAD_S, _AWAIT_RELOAD_S = 5.0, 600.0
_NO_VIEW = -1


class PartitionNode(RobotNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("partition_node", **options)
        self._store = None if self.lockstep else RegionStore(self)
        self._boot(self._store.held() if self._store else None)
        self._neighbours, self._obstacles = Neighbours(), ObstacleFeed(self.site)
        self._say = self.packet_publisher(topics.PARTITION)
        self._publish_region = self.packet_publisher(topics.REGION)
        self._published: Outcome | None = None
        # In lockstep: whether a tick awaits its answer, and whether the robot is playing dead.
        self._tick_is_open = self._is_dead = False
        if self.lockstep:
            self._answer_tick = self.tick_answerer()
        else:
            self.every(RESEND_S / 2, self._advance)
        self._log = None if self.lockstep else LogKeeper(self)
        # By robot, since when it has been running on other zones.
        self._apart_since: dict[int, float] = {}
        # Agents repeat themselves. DDS would hold all that back for seconds behind a lost message.
        rounds = replace(topics.PARTITION, reliable=False)
        self.subscribe_packets(rounds, self._on_message, self._on_other_zones)
        self.subscribe_packets(topics.OBSTACLES, self._obstacles.receive)
        self.subscribe_beacons(self._on_beacon)
        self._work_on_what_is_held()

    def take_site(self, site: Site) -> None:
        """In place, so that its log is kept and the others never miss it."""
        self.site, held = site, self._agent.held
        self._boot(held and on_floor(held.on_map(site.grid.shape), site))
        self._apart_since.clear()
        self._work_on_what_is_held()

    def _work_on_what_is_held(self) -> None:
        if held := self._agent.held:
            self._publish_region(region_packet(Outcome(held), self.now()))

    def _boot(self, held: Region | None) -> None:
        law, round_s = LAWS[self.site.scenario.law], SIMULATED_ROUND_S if self.lockstep else 0.0
        boot = time.time_ns() // 10**6
        if self._store:
            boot = self._store.next_boot(boot, held)
        self._agent = PartitionAgent(self.site, law, self.number, boot, round_s, held)
        self._sharer = PartitionClient(self.site, self.number, self._agent)
        self._drops_noted, self._is_computing = 0, False

    def _on_beacon(self, beacon: Beacon) -> None:
        if beacon.robot != self.number:
            self._neighbours.on_beacon(beacon, self.now())
            return
        self.note_tick(beacon.stamp)
        if self._log:
            self._log.on_own_beacon(beacon)
        self._neighbours.on_beacon(beacon, self.now())
        was_dead, self._is_dead = self._is_dead, beacon.status.state == FAILED
        if was_dead and not self._is_dead:
            self._boot(self._agent.held)
        self._tick_is_open = self.lockstep
        self._advance()

    def _on_message(self, packet: Packet) -> None:
        if not self._is_dead:
            message = RoundMessage.from_packet(packet, self.fleet_size)
            self._apart_since.pop(message.sender, None)
            self._agent.receive(message, self.now())
            self._advance()

    def _on_other_zones(self, packet: Packet) -> None:
        """A robot that is heard with another view is waited for, and all keep their regions."""
        message, now = RoundMessage.from_packet(packet, self.fleet_size), self.now()
        apart = now - self._apart_since.setdefault(message.sender, now)
        if self._agent.held and apart < _AWAIT_RELOAD_S:
            alive = replace(message, view=_NO_VIEW, epoch=0, team=0, content={}, closures=b"")
            self._agent.receive(alive, now)
        if apart > _USUAL_RELOAD_S:
            name = self.site.scenario.names[message.sender]
            raise MalformedMessageError(f"{name} has other zones, demands or margin")

    def _on_computed(self, turn: Turn) -> None:
        self._is_computing = False
        self._agent.complete(turn)
        self._advance()

    def _advance(self) -> None:
        now = self.now()
        if not self._is_dead:
            self._converse(now)
        if self._tick_is_open and self._may_answer(now):
            self._tick_is_open = False
            self._answer_tick()

    def _converse(self, now: float) -> None:
        self._sharer.on_obstacles(self._obstacles.cells, now)
        self._sharer.update(now, self._neighbours.fresh(now))
        if (outcome := self._agent.outcome) and outcome is not self._published:
            self._published = outcome
            self._publish_region(region_packet(outcome, now))
            if self._store:
                self._store.save(self._agent.held)
            # A simulated run has its result folder to say so.
            if outcome.shortfall and not self.lockstep:
                law = self.site.scenario.law
                self.get_logger().warning(f"The law '{law}' {outcome.shortfall}.")
        if turn := self._agent.due_turn(now):
            self._is_computing = True
            self.background.run(turn.compute, self._on_computed)
        for message in self._agent.outgoing(now):
            self._say(message.to_packet())
        while self._drops_noted < self._agent.dropped:
            self._drops_noted += 1
            self.note_dropped(topics.PARTITION, "it does not fit the law's round")

    def _may_answer(self, now: float) -> bool:
        """Only the first partition holds the clock: a later one may be waiting for the dead."""
        events = self.site.scenario.events
        if self._published or any(failed_at(events, e.time) for e in events if e.time <= now):
            return not self._is_computing
        return self._agent.is_ahead_of(now)
