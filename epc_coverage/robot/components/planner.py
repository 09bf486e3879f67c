"""The planner: answers each request with a path through the robot's region."""

from __future__ import annotations

from collections.abc import Callable

from epc_coverage.arrays import Ints
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.planning.planner import field_window
from epc_coverage.robot.coverage.planner_adapter import PlannerAdapter
from epc_coverage.robot.messages import FieldPatch, Plan, RegionUpdate, StampedPose, same_time
from epc_coverage.world.obstruction import NO_CELLS
from epc_coverage.world.region import Region, on_floor
from epc_coverage.world.site import Site


class PlannerComponent:
    """Joins a request with the field that was cut for it, and makes one plan at a time."""

    def __init__(self, site: Site, robot: int) -> None:
        self._site, self._number = site, robot
        self._adapter = PlannerAdapter(site, robot)
        self._region: Region | None = None
        self._obstacles = NO_CELLS
        self._request: StampedPose | None = None
        self._field: FieldPatch | None = None
        self._is_planning = False

    def apply(self, site: Site) -> None:
        self._site, self._adapter = site, PlannerAdapter(site, self._number)
        self._region = self._region and on_floor(self._region.on_map(site.grid.shape), site)

    def on_region(self, update: RegionUpdate) -> None:
        self._region = update.outcome.region

    def on_obstacles(self, cells: Ints) -> None:
        self._obstacles = cells

    def on_request(self, request: StampedPose) -> None:
        self._request = request

    def on_field(self, field: FieldPatch) -> None:
        self._field = field

    def due_job(self) -> Callable[[], Plan] | None:
        """The next plan's computation, for any thread. Hand its result to `complete`."""
        request, region, field = self._request, self._region, self._field
        if request is None or self._is_planning:
            return None
        if region and not (field and same_time(field.stamp, request.stamp)):
            return None
        self._request, self._is_planning = None, True
        # A field of another size was cut for the region before this one; the follower asks again.
        if not (region and field and field.levels.shape == self._field_shape(region)):
            return lambda: Plan(request.stamp, NO_PATH)
        adapter, obstacles = self._adapter, self._obstacles

        def job() -> Plan:
            adapter.on_obstacles(obstacles)
            return Plan(request.stamp, adapter.plan(region, request.pose, field.levels))

        return job

    def complete(self, plan: Plan) -> None:
        self._is_planning = False
        if len(plan.points):
            # It may have been asked for again meanwhile. A second plan would skip a stretch.
            self._request = None

    def _field_shape(self, region: Region) -> tuple[int, int]:
        site = self._site
        return site.grid.crop(field_window(site, site.scenario.robots[self._number], region)).shape
