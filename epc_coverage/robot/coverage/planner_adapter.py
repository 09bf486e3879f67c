"""Holds a robot's planner for its present region."""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning import PLANNERS
from epc_coverage.planning.paths import NO_PATH, subdivided
from epc_coverage.planning.planner import field_window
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

    def on_obstacles(self, cells: Ints) -> None:
        """The flat cells that the robot keeps clear of."""
        if cells is not self._obstacles:
            self._obstacles, self._obstructed = cells, with_obstacles(self._site, cells)

    def plan(self, region: Region, start: Pose, levels: Floats) -> Points:
        """`levels` is the field over the region's `field_window`. Empty if there is no plan."""
        if not region.mask.any():
            return NO_PATH
        if region is not self._region and region != self._region:
            self._planner.assign(region)
        self._region = region
        site = self._obstructed
        if site is not self._site and site.floor.any():
            reachable = site.pieces == site.piece_at(start.x, start.y)
            if not reachable[region.window][region.mask].any():
                return NO_PATH
            # To the planner, floor that cannot be reached is floor that needs nothing.
            indices = self._site.cell_index[field_window(self._site, self._robot, region)]
            shut = (indices >= 0) & ~reachable.ravel()[site.anchors[indices]]
            levels = np.where(shut, site.demand.target[indices], levels).astype(np.float32)
        return subdivided(self._planner.plan(start, levels), PLAN_SPACING)
