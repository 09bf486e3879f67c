"""A planner: drive to the cell that lacks most for the way there."""

import numpy as np

from epc_coverage.api import Pose, Region, Robot, Router, Site, field_window

# A goal that is much nearer than this, in metres, is not worth stopping and turning for.
STRIDE = 1.0


class GreedyPlanner:
    def __init__(self, site: Site, robot: Robot) -> None:
        self._site, self._robot, self._router = site, robot, Router(site, robot)

    def assign(self, region: Region) -> None:
        site = self._site
        rows, cols = region.cells()
        window = field_window(site, self._robot, region)
        self._in_field = rows - window[0].start, cols - window[1].start
        self._spots = site.grid.centres(rows, cols)
        self._target = site.on_map(site.demand.target)[rows, cols]
        self._importance = site.on_map(site.demand.importance)[rows, cols]

    def plan(self, start: Pose, levels: np.ndarray) -> np.ndarray:
        here = np.array([start.x, start.y])
        lack = self._importance * (1 - levels[self._in_field] / self._target)
        away = np.hypot(*(self._spots - here).T)
        worth = lack * away / (STRIDE**2 + away**2)
        return self._router.between(here, self._spots[np.argmax(worth)])
