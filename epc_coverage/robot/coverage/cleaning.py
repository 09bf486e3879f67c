"""Covers the zones that an operator has asked for, before the robot goes on with its own plans."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from epc_coverage.arrays import Floats, Mask, Points, Window
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.planning.planner import field_window
from epc_coverage.planning.single_sweep import SingleSweepPlanner
from epc_coverage.robot.orders import Order
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site
from epc_coverage.world.zone_cells import zone_cells

# Times the usual annealing. Somebody is waiting.
_THOROUGHNESS = 0.2


class Cleaning:
    """For one region. An order empties its zone in the field, so what is empty is still to do."""

    def __init__(self, site: Site, robot: RobotSpec, region: Region) -> None:
        self._site, self._robot, self._region = site, robot, region
        self._window = field_window(site, robot, region)
        # By order, its cells within the window; none once it has been served.
        self._left: dict[Order, Mask | None] = {}
        self._errand: tuple[SingleSweepPlanner, Window] | None = None

    def plan(self, orders: Collection[Order], start: Pose, levels: Floats) -> Points:
        """Empty if there is nothing to clean."""
        self._left = {o: self._left[o] if o in self._left else self._cells_of(o) for o in orders}
        while self._errand or self._begin(levels):
            assert self._errand
            planner, part = self._errand
            if len(path := planner.plan(start, levels[part])):
                return path
            self._errand = None
        return NO_PATH

    def _begin(self, levels: Floats) -> bool:
        site = self._site
        for order, cells in self._left.items():
            if cells is not None and (is_dirty := cells & (levels == 0)).any():
                self._left[order], floor = None, np.zeros(site.grid.shape, bool)
                floor.ravel()[site.anchors[site.cell_index[self._window][is_dirty]]] = True
                planner = SingleSweepPlanner(site, self._robot, _THOROUGHNESS)
                region = Region.of(floor)
                planner.assign(region)
                spans = zip(field_window(site, self._robot, region), self._window, strict=True)
                rows, cols = (slice(a.start - b.start, a.stop - b.start) for a, b in spans)
                self._errand = planner, (rows, cols)
                return True
        return False

    def _cells_of(self, order: Order) -> Mask | None:
        site = self._site
        for zone in site.scenario.zones:
            if zone.name == order.zone:
                is_own = self._region.on_map(site.grid.shape).ravel()[site.anchors]
                wanted = site.on_map(is_own * site.demand.importance, elsewhere=0) > 0
                return np.asarray((wanted & zone_cells(zone, site.grid))[self._window])
        return None
