"""Holds a robot's planner for its present region."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning import PLANNERS
from epc_coverage.planning.paths import NO_PATH, subdivided
from epc_coverage.planning.planner import field_window
from epc_coverage.robot.coverage.cleaning import Cleaning
from epc_coverage.robot.orders import Order
from epc_coverage.world.obstruction import NO_CELLS, with_obstacles
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

# Between the poses of a plan, as Nav2's controllers like it.
PLAN_SPACING = 0.05


class PlannerAdapter:
    """Calls the scenario's planner with the robot's region, field and obstacles."""

    def __init__(self, site: Site, robot: int) -> None:
        self._planner = PLANNERS[site.scenario.planner](site, site.scenario.robots[robot])
        self._site, self._robot = site, site.scenario.robots[robot]
        self._region: Region | None = None
        self._obstacles, self._obstructed = NO_CELLS, site
        self._cleaning: Cleaning | None = None

    def forget_region(self) -> None:
        """Others have worked in it, so the planner must not go on where it left off."""
        self._region = None

    def on_obstacles(self, cells: Ints) -> None:
        """The flat cells that the robot keeps clear of."""
        if cells is not self._obstacles:
            self._obstacles, self._obstructed = cells, with_obstacles(self._site, cells)

    def plan(
        self, region: Region, start: Pose, levels: Floats, to_clean: Collection[Order] = ()
    ) -> Points:
        """`levels` is the field over the region's `field_window`. Empty if there is no plan."""
        if not region.mask.any():
            return NO_PATH
        if region is not self._region and region != self._region:
            self._planner.assign(region)
            self._cleaning = None
        self._region = region
        site = self._obstructed
        if self._site.has_keepouts or site.is_one_kinds:
            # The field also holds what only other robots can serve, or what is closed.
            is_own = site.coverable[field_window(self._site, self._robot, region)]
            levels = np.where(is_own, levels, np.float32(np.nan))
        if site is not self._site and site.floor.any():
            reachable = site.pieces == site.piece_at(start.x, start.y)
            if not reachable[region.window][region.mask].any():
                return NO_PATH
            # To the planner, floor that cannot be reached is floor that needs nothing.
            indices = self._site.cell_index[field_window(self._site, self._robot, region)]
            shut = (indices >= 0) & ~reachable.ravel()[site.anchors[indices]]
            levels = np.where(shut, site.demand.target[indices], levels).astype(np.float32)
        if to_clean:
            self._cleaning = self._cleaning or Cleaning(self._site, self._robot, region)
            if len(errand := self._cleaning.plan(to_clean, start, levels)):
                return subdivided(errand, PLAN_SPACING)
        return subdivided(self._planner.plan(start, levels), PLAN_SPACING)
