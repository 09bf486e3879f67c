"""Holds a robot's planner for its present region."""

from __future__ import annotations

from epc_coverage.arrays import Floats, Points
from epc_coverage.planning import PLANNERS
from epc_coverage.planning.paths import NO_PATH, subdivided
from epc_coverage.world.pose import Pose
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

# Between the poses of a plan, as Nav2's controllers like it.
PLAN_SPACING = 0.05


class Navigator:
    def __init__(self, site: Site, robot: int) -> None:
        self._planner = PLANNERS[site.scenario.planner](site, site.scenario.robots[robot])
        self._region: Region | None = None

    def plan(self, region: Region, start: Pose, levels: Floats) -> Points:
        """`levels` is the field over the region's `field_window`. Empty if there is no plan."""
        if not region.mask.any():
            return NO_PATH
        if region is not self._region and region != self._region:
            self._planner.assign(region)
        self._region = region
        return subdivided(self._planner.plan(start, levels), PLAN_SPACING)
