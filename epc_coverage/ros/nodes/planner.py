"""planner_node answers each request for a plan with a path through the robot's region."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from sensor_msgs.msg import Image

from epc_coverage.packet import Packet
from epc_coverage.robot.components.planner import PlannerComponent
from epc_coverage.robot.messages import FieldPatch, Plan, RegionUpdate, StampedPose
from epc_coverage.robot.navigation.obstacle_packets import obstacles_from_packet
from epc_coverage.robot.orders import Orders
from epc_coverage.robot.warm_up import warm_up
from epc_coverage.ros.common import conversions, topics
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.lockstep.planner import LockstepPlanner
from epc_coverage.world.site import Site


class PlannerNode(RobotNode):
    """Connects a `PlannerComponent` to its topics, and plans on another thread."""

    def __init__(self, **options: Any) -> None:
        super().__init__("planner_node", **options)
        self._planner, self._is_warm = PlannerComponent(self.site, self.number), False
        self.background.run(lambda: warm_up(self.site, self.number), self._on_warm)
        self._publish_plan = self.publisher(topics.PLAN)
        inputs = LockstepPlanner(self) if self.lockstep else self
        self.subscribe_packets(
            topics.REGION, lambda p: inputs.on_region(RegionUpdate.from_packet(p, self.site))
        )
        self.subscribe_packets(topics.OBSTACLES, self._on_obstacles)
        # A request from before a restart may be from a pose long left. An open one is repeated.
        requests = replace(topics.PLAN_REQUEST, latched=False, in_lockstep=True)
        self.subscribe(requests, lambda m: inputs.on_request(conversions.from_pose_stamped(m)))
        self.subscribe(topics.FIELD, self._on_field)

    def apply(self, site: Site) -> None:
        self._planner.apply(site)
        self._plan()

    def on_orders(self, orders: Orders) -> None:
        self._planner.on_orders(orders)

    def on_region(self, update: RegionUpdate) -> None:
        self._planner.on_region(update)
        self._plan()

    def on_request(self, request: StampedPose) -> None:
        self._planner.on_request(request)
        self._plan()

    def _on_obstacles(self, packet: Packet) -> None:
        self._planner.on_obstacles(obstacles_from_packet(packet, self.site))

    def _on_field(self, message: Image) -> None:
        levels = conversions.from_float_image(message)
        self._planner.on_field(FieldPatch(conversions.stamp_of(message.header), levels))
        self._plan()

    def _on_warm(self, _: None) -> None:
        self._is_warm = True
        self._plan()

    def _plan(self) -> None:
        if self._is_warm and (job := self._planner.due_job()):
            self.background.run(job, self._on_planned)

    def _on_planned(self, plan: Plan) -> None:
        self._planner.complete(plan)
        self._publish_plan(conversions.to_path(plan.points, plan.stamp))
        self._plan()
