"""Agrees on a robot's region with the other robots' partition nodes."""

from __future__ import annotations

import time
from typing import Any

from epc_coverage.packet import Packet
from epc_coverage.partition import LAWS
from epc_coverage.partition.agent import RESEND_S, SIMULATED_ROUND_S, PartitionAgent, Turn
from epc_coverage.partition.messages import RoundMessage
from epc_coverage.robot.messages import Beacon
from epc_coverage.ros import topics
from epc_coverage.ros.region_feed import region_packet
from epc_coverage.ros.site_node import RobotNode


class PartitionNode(RobotNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("partition_node", **options)
        self._agent = PartitionAgent(
            self.site,
            LAWS[self.site.scenario.law],
            self.number,
            boot=time.time_ns() // 10**6,
            round_s=SIMULATED_ROUND_S if self.lockstep else 0.0,
        )
        self._say = self.packet_publisher(topics.PARTITION)
        self._publish_region = self.packet_publisher(topics.REGION)
        self._tick_is_open = False
        self._drops_noted = 0
        if self.lockstep:
            self._answer_tick = self.tick_answerer()
        else:
            self.every(RESEND_S / 2, self._advance)
        self.subscribe_packets(topics.PARTITION, self._on_message)
        self.subscribe_beacons(self._on_beacon)

    def _on_beacon(self, beacon: Beacon) -> None:
        if beacon.robot == self.number:
            self.note_tick(beacon.stamp)
            self._agent.locate(beacon.pose.x, beacon.pose.y)
            self._tick_is_open = self.lockstep
            self._advance()

    def _on_message(self, packet: Packet) -> None:
        self._agent.receive(RoundMessage.from_packet(packet, self.fleet_size), self.now())
        self._advance()

    def _on_computed(self, turn: Turn) -> None:
        before = self._agent.outcome
        self._agent.complete(turn)
        if (outcome := self._agent.outcome) and outcome is not before:
            self._publish_region(region_packet(outcome, self.now()))
            # A simulated run has its result folder to say so.
            if outcome.shortfall and not self.lockstep:
                law = self.site.scenario.law
                self.get_logger().warning(f"The law '{law}' {outcome.shortfall}.")
        self._advance()

    def _advance(self) -> None:
        now = self.now()
        if turn := self._agent.due_turn(now):
            self.in_background(turn.compute, self._on_computed)
        for message in self._agent.outgoing(now):
            self._say(message.to_packet())
        while self._drops_noted < self._agent.dropped:
            self._drops_noted += 1
            self.note_dropped(topics.PARTITION, "it does not fit the law's round")
        if self._tick_is_open and self._agent.is_ahead_of(now):
            self._tick_is_open = False
            self._answer_tick()
