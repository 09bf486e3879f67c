"""How partition_node keeps step with a simulator's clock."""

from __future__ import annotations

from typing import TYPE_CHECKING

from epc_coverage.robot.messages import FAILED, Beacon, PartitionRound
from epc_coverage.scenario.events import failed_at

if TYPE_CHECKING:
    from epc_coverage.ros.nodes.partition import PartitionNode


class LockstepPartition:
    """Answers a tick once its rounds are done, and keeps a dead robot's node silent."""

    def __init__(self, node: PartitionNode) -> None:
        self._node, self._answer_tick = node, node.tick_answerer()
        self._tick_is_open = self._is_dead = False

    def on_beacon(self, beacon: Beacon) -> None:
        node = self._node
        if beacon.robot == node.number:
            node.note_tick(beacon.stamp)
            was_dead, self._is_dead = self._is_dead, beacon.status.state == FAILED
            if was_dead and not self._is_dead:
                # That starts its agent anew, as a restart would.
                node.partition.apply(node.site, node.now())
            self._tick_is_open = True
        node.on_beacon(beacon)

    def on_round(self, heard: PartitionRound) -> None:
        if not self._is_dead:
            self._node.on_round(heard)

    def advance(self) -> None:
        if not self._is_dead:
            self._node.advance()
        if self._tick_is_open and self._may_answer():
            self._tick_is_open = False
            self._answer_tick()

    def _may_answer(self) -> bool:
        """Only the first partition holds the clock: a later one may be waiting for the dead."""
        node, agent = self._node, self._node.partition.agent
        now, events = node.now(), node.site.scenario.events
        has_failures = any(failed_at(events, event.time) for event in events if event.time <= now)
        if agent.held or agent.outcome or has_failures or node.revisions.was_reloaded:
            return not node.running_turns
        return agent.is_ahead_of(now)
