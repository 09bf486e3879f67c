"""What one robot's four nodes hold, wired together without ROS."""

from __future__ import annotations

from collections.abc import Sequence

from epc_coverage.geometry.pose import Pose, Velocity
from epc_coverage.partition import LAWS
from epc_coverage.partition.agent import SIMULATED_ROUND_S, PartitionAgent
from epc_coverage.planning.planner import field_window
from epc_coverage.robot.behaviour.mission import Mission
from epc_coverage.robot.coverage.partition_client import PartitionClient
from epc_coverage.robot.coverage.planner_adapter import PlannerAdapter
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import Beacon, Scan, Status
from epc_coverage.robot.neighbours import Neighbours
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site


class SimulatedRobot:
    def __init__(self, site: Site, number: int, coverage: CoverageTracker) -> None:
        self._site, self._number, self.coverage = site, number, coverage
        self._boots = 0
        self._boot(held=None)

    def restart(self) -> None:
        """With what its checkpoints keep: the field, its region and the operator's orders."""
        before = self.worker
        self._boot(self.agent.held)
        self.worker.paused, self.worker.duty.recalled = before.paused, before.duty.recalled
        self.worker.duty.needs_charge = before.duty.needs_charge

    def hear(self, beacon: Beacon, now: float) -> None:
        self.coverage.on_beacon(beacon, now)
        self.neighbours.on_beacon(beacon, now)

    def decide(
        self, now: float, pose: Pose, beacons: Sequence[Beacon], scan: Scan | None
    ) -> Velocity:
        velocity, self.status, start = self.worker.step(now, pose, beacons, scan)
        if start and (region := self._region()):
            robot = self._site.scenario.robots[self._number]
            levels = self.coverage.field.image(now, field_window(self._site, robot, region))
            self._planner_adapter.on_obstacles(self.worker.obstacles)
            self.worker.follow(self._planner_adapter.plan(region, start, levels))
        return velocity

    def brief_agent(self, now: float, beacons: Sequence[Beacon]) -> None:
        self._sharer.on_obstacles(self.worker.obstacles, now)
        self._sharer.update(now, beacons)

    def _region(self) -> Region | None:
        return self.agent.outcome.region if self.agent.outcome else self.agent.held

    def _boot(self, held: Region | None) -> None:
        site, number, self._boots = self._site, self._number, self._boots + 1
        law = LAWS[site.scenario.law]
        self.agent = PartitionAgent(site, law, number, self._boots, SIMULATED_ROUND_S, held)
        self._sharer, self._planner_adapter = (
            PartitionClient(site, number, self.agent),
            PlannerAdapter(site, number),
        )
        self.worker, self.neighbours, self.status = Mission(site, number), Neighbours(), Status()
