"""Leads a robot that finds itself in a keep-out back to the floor."""

from __future__ import annotations

import math

from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.jobs import LatestResult, Submit
from epc_coverage.robot.messages import Situation
from epc_coverage.robot.navigation.local_planner import STAND, Decision, LocalPlanner, Steering
from epc_coverage.world.obstruction import without_keepouts
from epc_coverage.world.site import Site

# Further from its way out, a robot has been carried, or localised anew.
_MOVED_AWAY = 0.5


class KeepoutRecovery:
    """Drives the shortest way out, with a local planner that knows only the real walls."""

    def __init__(self, site: Site, robot: int, steering: Steering, search: Submit) -> None:
        self._number, self._steering, self._search = robot, steering, search
        self._walls_only: LatestResult[Site] = LatestResult(search)
        self.apply(site)

    def apply(self, site: Site) -> None:
        self._site = site
        self.planner: LocalPlanner | None = None

    def is_needed(self, pose: Pose) -> bool:
        """From when the robot is in a keep-out until it is back on the floor."""
        if self.planner and self._is_under_way(self.planner, pose):
            return True
        self.planner, site = None, self._site
        if not site.has_keepouts:
            return False
        cell = site.grid.cell_at(pose.x, pose.y)
        if not site.grid.holds(*cell) or site.free[cell] or not site.mapped_free[cell]:
            return False
        if walls_only := self._walls_only.get(site, lambda site: site.derived(without_keepouts)):
            self.planner = LocalPlanner(walls_only, self._number, self._steering, self._search)
            self.planner.head_for_nearest(pose, site.floor.__getitem__)
        return True

    def step(self, situation: Situation) -> Decision:
        if self.planner is None:
            return STAND
        return self.planner.step(situation)._replace(wants_plan_from=None)

    @staticmethod
    def _is_under_way(planner: LocalPlanner, pose: Pose) -> bool:
        if way := planner.path:
            return math.dist(pose[:2], way.points[way.passed]) <= _MOVED_AWAY
        return planner.is_searching
