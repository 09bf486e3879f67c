"""How planner_node keeps step with a simulator's clock."""

from __future__ import annotations

from typing import TYPE_CHECKING

from epc_coverage.robot.messages import RegionUpdate, StampedPose
from epc_coverage.ros.lockstep.tick_gate import DelayedRegions

if TYPE_CHECKING:
    from epc_coverage.ros.nodes.planner import PlannerNode


class LockstepPlanner:
    """Takes the time from each request, and plans in the region that held just before."""

    def __init__(self, node: PlannerNode) -> None:
        self._node, self._regions = node, DelayedRegions(node, node.on_region)

    def on_region(self, update: RegionUpdate) -> None:
        self._regions.on_region(update)

    def on_request(self, request: StampedPose) -> None:
        self._node.note_tick(request.stamp)
        self._regions.on_tick()
        self._node.on_request(request)
