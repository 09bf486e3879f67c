"""partition_node agrees on a robot's region with the other robots' partition nodes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from epc_coverage.packet import Packet
from epc_coverage.partition.agent import RESEND_S, SIMULATED_ROUND_S, Turn
from epc_coverage.partition.messages import RoundMessage
from epc_coverage.robot.components.partition import PartitionComponent
from epc_coverage.robot.coverage.backfill import Span
from epc_coverage.robot.messages import Beacon, PartitionRound
from epc_coverage.robot.navigation.obstacle_packets import obstacles_from_packet
from epc_coverage.ros.common import codec, topics
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.lockstep.partition import LockstepPartition
from epc_coverage.world.site import Site


class PartitionNode(RobotNode):
    """Connects a `PartitionComponent` to its topics, and computes its turns on another thread."""

    def __init__(self, **options: Any) -> None:
        super().__init__("partition_node", **options)
        # A clock that waits for the network has to be told how long a round would take.
        round_s = SIMULATED_ROUND_S if self.lockstep else 0.0
        self.partition = PartitionComponent(
            self.site, self.number, self.runtime, self.now(), round_s
        )
        self.running_turns = 0
        self._say = self.publisher(topics.PARTITION)
        self._publish_region = self.packet_publisher(topics.REGION)
        self._publish_excerpt = self.packet_publisher(topics.LOG_EXCERPTS)
        self._inputs: PartitionNode | LockstepPartition = self
        if self.lockstep:
            self._inputs = LockstepPartition(self)
        else:
            self.every(RESEND_S / 2, self.advance)
        # Agents repeat themselves. DDS would hold all that back for seconds behind a lost message.
        self.subscribe(replace(topics.PARTITION, reliable=False), self._on_partition_message)
        self.subscribe_packets(topics.OBSTACLES, self._on_obstacles)
        self.subscribe_packets(topics.LOG_REQUESTS, self._on_history_request)
        self.subscribe_beacons(self._inputs.on_beacon)
        self._send_region()

    def apply(self, site: Site) -> None:
        self.partition.apply(site, self.now())
        self._inputs.advance()

    def on_beacon(self, beacon: Beacon) -> None:
        self.partition.on_beacon(beacon, self.now())
        if beacon.robot == self.number:
            self._inputs.advance()

    def on_round(self, heard: PartitionRound) -> None:
        self.partition.on_round(heard, self.now())
        self._inputs.advance()

    def advance(self) -> None:
        partition, now = self.partition, self.now()
        partition.review(now)
        self._send_region()
        if turn := partition.due_turn(now):
            self.running_turns += 1
            self.background.run(turn.compute, self._on_computed)
        for said in partition.outgoing(now):
            # Unlike other packets, it tells which zones its sender takes for closed.
            self._say(codec.encode(said.message.to_packet(), said.fingerprint))
        for excerpt in partition.history_answers(now):
            self._publish_excerpt(excerpt.to_packet())
        for _ in range(partition.take_dropped()):
            self.note_dropped(topics.PARTITION, "it does not fit the law's round")

    def _send_region(self) -> None:
        if update := self.partition.new_region(self.now()):
            self._publish_region(update.to_packet())

    def _on_computed(self, turn: Turn) -> None:
        self.running_turns -= 1
        self.partition.complete(turn)
        self._inputs.advance()

    def _on_partition_message(self, message: Any) -> None:
        packet, fingerprint = self.decode(message)
        said = RoundMessage.from_packet(packet, self.fleet_size)
        self._inputs.on_round(PartitionRound(fingerprint, said))

    def _on_obstacles(self, packet: Packet) -> None:
        self.partition.on_obstacles(obstacles_from_packet(packet, self.site))

    def _on_history_request(self, packet: Packet) -> None:
        self.partition.on_history_request(Span.from_packet(packet, self.fleet_size))
