"""The planner `sweep`: drives an annealed tour, and leaves it where the field says that pays."""

from __future__ import annotations

import math
from concurrent.futures import Future

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.background import in_background
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.planning.patrol import PatrolPlanner
from epc_coverage.planning.planner import Planner, field_window
from epc_coverage.planning.routes import Router
from epc_coverage.planning.tours.executor import TourExecutor
from epc_coverage.planning.tours.optimiser import Outline
from epc_coverage.planning.tours.region_tours import KeptTours, RegionTours, tours_of
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.job import shares_one_round, takes_breaks
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

# In lanes' widths squared, and in cells. A larger region's tour would keep the robot waiting.
_QUICK_LANES, _QUICK_CELLS = 2000, 150_000
# The floor on which the robot then begins, in lanes' widths squared.
_STARTER_LANES = 200


def planner_for(site: Site, robot: RobotSpec) -> Planner:
    return (PatrolPlanner if site.derived(shares_one_round) else SweepPlanner)(site, robot)


class SweepPlanner:
    """Plans stretches of a closed tour that covers the robot's region."""

    def __init__(self, site: Site, robot: RobotSpec) -> None:
        self._site, self._robot, self._router = site, robot, Router(site, robot)
        self._lane_cells = (robot.swath_width / site.grid.cell) ** 2
        self._assigned: Region | None = None
        self._executor: TourExecutor | None = None
        self._outline: Outline | None = None
        self._kept = site.derived(KeptTours) if takes_breaks(site.scenario) else None
        # The executor of the whole region, while `_executor` has only a part of it.
        self._coming: Future[TourExecutor | None] | None = None

    def assign(self, region: Region) -> None:
        self._assigned = region

    def plan(self, start: Pose, levels: Floats) -> Points:
        if self._assigned:
            self._take_on(self._assigned, start)
            self._assigned = None
        if self._coming and (
            not self._executor or self._executor.segments_planned >= self._executor.lap_segments
        ):
            self._executor, self._coming = self._coming.result(), None
            if self._executor:
                self._executor.start_annealing()
        if self._executor is None:
            return NO_PATH
        here = np.array(start[:2])
        return self._router.with_approach(here, self._executor.next_stretch(here, levels))

    def _take_on(self, region: Region, start: Pose) -> None:
        if self._coming:
            self._coming.cancel()
        elif self._executor and not self._kept:
            self._executor.tours.abandon()
            self._outline = self._executor.outline
        site, robot, kept, earlier = self._site, self._robot, self._kept, self._outline

        def executor_of(tours: RegionTours | None) -> TourExecutor | None:
            field = field_window(site, robot, region)
            return TourExecutor(tours, field, robot.name) if tours else None

        def whole() -> TourExecutor | None:
            tours = kept.of(robot, region) if kept else tours_of(site, robot, region, earlier)
            return executor_of(tours)

        is_known = bool(
            kept and (tours := kept.get(robot, region)) and robot.name in tours.known_to
        )
        is_quick = np.count_nonzero(region.mask) <= min(
            _QUICK_LANES * self._lane_cells, _QUICK_CELLS
        )
        if is_known or is_quick:
            self._executor, self._coming = whole(), None
            if self._executor:
                self._executor.start_annealing()
            return
        self._executor = executor_of(tours_of(site, robot, self._starter(region, start)))
        self._coming = in_background(whole)

    def _starter(self, region: Region, start: Pose) -> Region:
        """A small connected part of the region, near the robot."""
        rows, cols = np.nonzero(region.mask)
        corner = np.array([span.start for span in region.window])
        row, col = self._site.grid.cell_at(start.x, start.y) - corner
        nearest = np.argmin((rows - row) ** 2 + (cols - col) ** 2)
        middle = np.array([rows[nearest], cols[nearest]])
        wanted = min(_STARTER_LANES * self._lane_cells, _QUICK_CELLS / 2)
        reach = int(math.sqrt(wanted) / 2) + 1
        while True:
            low, high = np.maximum(middle - reach, 0), middle + reach + 1
            pieces, _ = ndimage.label(
                region.mask[low[0] : high[0], low[1] : high[1]], EIGHT_NEIGHBOURS
            )
            piece = pieces == pieces[tuple(middle - low)]
            if np.count_nonzero(piece) >= wanted or reach > max(region.mask.shape):
                return Region.of(piece, (int(corner[0] + low[0]), int(corner[1] + low[1])))
            reach += reach // 4 + 1
