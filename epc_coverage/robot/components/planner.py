"""The planner: answers each request with a path through the robot's region."""

from __future__ import annotations

from collections.abc import Callable

from epc_coverage.arrays import Ints
from epc_coverage.geometry.resampling import moved_cells
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.robot.coverage.planner_adapter import PlannerAdapter
from epc_coverage.robot.coverage.work_area import WorkArea
from epc_coverage.robot.messages import FieldPatch, Plan, RegionUpdate, StampedPose, same_time
from epc_coverage.robot.orders import CLEAN, Order, Orders
from epc_coverage.world.access import own_site
from epc_coverage.world.obstruction import NO_CELLS
from epc_coverage.world.site import Site


class PlannerComponent:
    """Joins a request with the field that was cut for it, and makes one plan at a time."""

    def __init__(self, site: Site, robot: int) -> None:
        self._site, self._number = site, robot
        self._adapter = PlannerAdapter(own_site(site, robot), robot)
        self._work = WorkArea(site, robot)
        self._to_clean: list[Order] = []
        self._has_rested = False
        self._obstacles = NO_CELLS
        self._request: StampedPose | None = None
        self._field: FieldPatch | None = None
        self._is_planning = False

    def apply(self, site: Site) -> None:
        self._obstacles = moved_cells(self._obstacles, self._site.grid, site.grid)
        self._site, self._adapter = site, PlannerAdapter(own_site(site, self._number), self._number)
        self._work.apply(site)

    def on_region(self, update: RegionUpdate) -> None:
        self._work.take(update.outcome.region)
        self._has_rested |= not update.outcome.region.mask.any()

    def on_orders(self, orders: Orders) -> None:
        self._to_clean = [order for order in orders.orders if order.kind == CLEAN]

    def on_obstacles(self, cells: Ints) -> None:
        self._obstacles = cells

    def on_request(self, request: StampedPose) -> None:
        self._request = request

    def on_field(self, field: FieldPatch) -> None:
        self._field = field

    def due_job(self) -> Callable[[], Plan] | None:
        """The next plan's computation, for any thread. Hand its result to `complete`."""
        request, region, field = self._request, self._work.region, self._field
        if request is None or self._is_planning:
            return None
        if region and not (field and same_time(field.stamp, request.stamp)):
            return None
        self._request, self._is_planning = None, True
        # A field of another size was cut for the region before this one; the follower asks again.
        if not (
            region and field and field.levels.shape == self._site.grid.crop(self._work.window).shape
        ):
            return lambda: Plan(request.stamp, NO_PATH)
        adapter, obstacles, to_clean = self._adapter, self._obstacles, self._to_clean
        if self._has_rested:
            self._has_rested = False
            adapter.forget_region()

        def job() -> Plan:
            adapter.on_obstacles(obstacles)
            return Plan(request.stamp, adapter.plan(region, request.pose, field.levels, to_clean))

        return job

    def complete(self, plan: Plan) -> None:
        self._is_planning = False
        if len(plan.points):
            # It may have been asked for again meanwhile. A second plan would skip a stretch.
            self._request = None
