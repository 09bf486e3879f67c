"""Leads a robot out of a keep-out that it has grazed, and holds one that is deep in one."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.jobs import LatestResult, Submit
from epc_coverage.robot.messages import IN_KEEPOUT, Situation
from epc_coverage.robot.navigation.local_planner import STAND, Decision, LocalPlanner, Steering
from epc_coverage.world.obstruction import without_keepouts
from epc_coverage.world.site import Site

# Further from its way out, a robot has been carried, or localised anew.
_MOVED_AWAY = 0.5
_CREEP = 0.1


class KeepoutRecovery:
    """Drives the shortest way out, with a local planner that knows only the real walls."""

    def __init__(self, site: Site, robot: int, steering: Steering, search: Submit) -> None:
        self._number, self._steering, self._search = robot, steering, search
        self._walls_only: LatestResult[Site] = LatestResult(search)
        self.apply(site)
        self._is_revised = False

    def apply(self, site: Site) -> None:
        self._site = site
        self.planner: LocalPlanner | None = None
        # A keep-out that is laid over a robot holds floor that it has just driven on.
        self._is_revised = True
        # Whether it is so far inside that it may be on the stairs, or wrong about its pose.
        self.is_deep = False

    def on_lost(self) -> None:
        self.planner, self._is_revised = None, False

    def is_needed(self, pose: Pose) -> bool:
        """From when the robot is in a keep-out until it is back on the floor."""
        if self.planner and self._is_under_way(self.planner, pose):
            return True
        self._is_revised &= not (self.planner and self.planner.path)
        self.planner, site = None, self._site
        if not (site.has_keepouts and _is_in_keepout(site, pose)):
            self._is_revised = self.is_deep = False
            return False
        self.is_deep = not (self._is_revised or self._has_only_grazed(pose))
        if self.is_deep:
            return True
        if walls_only := self._walls_only.get(site, lambda site: site.derived(without_keepouts)):
            self.planner = LocalPlanner(walls_only, self._number, self._steering, self._search)
            self.planner.head_for_nearest(pose, site.floor.__getitem__)
            self.planner.speed_limit = math.inf if self._is_revised else _CREEP
        return True

    def step(self, situation: Situation, hazards: Ints) -> Decision:
        if self.planner is None:
            return Decision(cause=IN_KEEPOUT) if self.is_deep else STAND
        self.planner.obstacles.set_hazards(hazards)
        return self.planner.step(situation)._replace(wants_plan_from=None)

    def _has_only_grazed(self, pose: Pose) -> bool:
        """Whether some of its body is still over free floor."""
        site = self._site
        reach = max(site.scenario.robots[self._number].radius, site.grid.cell)
        window = site.grid.window_around(pose.x, pose.y, reach)
        free = site.grid.crop(window).centres(*np.nonzero(site.free[window]))
        return bool((np.hypot(*(free - pose[:2]).T) <= reach + site.grid.cell / 2).any())

    @staticmethod
    def _is_under_way(planner: LocalPlanner, pose: Pose) -> bool:
        if way := planner.path:
            return math.dist(pose[:2], way.points[way.passed]) <= _MOVED_AWAY
        return planner.is_searching


def _is_in_keepout(site: Site, pose: Pose) -> bool:
    cell = site.grid.cell_at(pose.x, pose.y)
    return bool(site.grid.holds(*cell) and site.mapped_free[cell] and not site.free[cell])
