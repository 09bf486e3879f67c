"""Answers each request for a plan with a path through the robot's region."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import Image

from epc_coverage.arrays import Floats
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.planning.planner import field_window
from epc_coverage.robot.coverage.planner_adapter import PlannerAdapter
from epc_coverage.robot.warm_up import warm_up
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.conversions import from_float_image, from_pose, stamp_of, to_path
from epc_coverage.ros.common.obstacle_feed import ObstacleFeed
from epc_coverage.ros.common.region_feed import RegionFeed
from epc_coverage.ros.common.site_node import RobotNode
from epc_coverage.ros.lockstep.tick_gate import same_time
from epc_coverage.world.region import Region


class PlannerNode(RobotNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("planner_node", **options)
        self._planner_adapter, self._regions = (
            PlannerAdapter(self.site, self.number),
            RegionFeed(self),
        )
        self._obstacles = ObstacleFeed(self.site)
        self._request: tuple[float, Pose] | None = None
        self._field: tuple[float, Floats] | None = None
        self._planning = True
        self.background.run(lambda: warm_up(self.site, self.number), lambda _: self._resume())
        self._publish_plan = self.publisher(topics.PLAN)
        self.subscribe_packets(topics.REGION, self._regions.receive)
        self.subscribe_packets(topics.OBSTACLES, self._obstacles.receive)
        # A request from before a restart may be from a pose long left. An open one is repeated.
        self.subscribe(replace(topics.PLAN_REQUEST, latched=self.lockstep), self._on_request)
        self.subscribe(topics.FIELD, self._on_field)

    def _on_request(self, message: PoseStamped) -> None:
        self._request = stamp_of(message.header), from_pose(message.pose)
        self._plan()

    def _on_field(self, message: Image) -> None:
        self._field = stamp_of(message.header), from_float_image(message)
        self._plan()

    def _plan(self) -> None:
        if self._request is None or self._planning:
            return
        stamp, start = self._request
        region = self._regions.region_at(stamp)
        if region and not (self._field and same_time(self._field[0], stamp)):
            return
        self._request = None
        # A field of another size was cut for the region before this one; the follower asks again.
        if not (region and self._field) or self._field[1].shape != self._field_shape(region):
            self._publish_plan(to_path(NO_PATH, stamp))
            return
        levels, self._planning = self._field[1], True

        def plan() -> Path:
            self._planner_adapter.on_obstacles(self._obstacles.cells)
            return to_path(self._planner_adapter.plan(region, start, levels), stamp)

        self.background.run(plan, self._on_planned)

    def _on_planned(self, plan: Path) -> None:
        self._publish_plan(plan)
        if plan.poses:
            # Asked for again while this one was being made. A second plan would skip a stretch.
            self._request = None
        self._resume()

    def _resume(self) -> None:
        self._planning = False
        self._plan()

    def _field_shape(self, region: Region) -> tuple[int, int]:
        return self.site.grid.crop(field_window(self.site, self.robot, region)).shape
