"""Leads a robot out of a zone that is closing, and off floor that the zone would cut off."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Ints, Mask
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.behaviour.idling import Idling
from epc_coverage.robot.jobs import Submit
from epc_coverage.robot.messages import Situation
from epc_coverage.robot.navigation.local_planner import STAND, Decision, LocalPlanner, Steering
from epc_coverage.world.access import home_floor, own_site
from epc_coverage.world.site import Site

_RETRY_ROUTE_S = 1.0


class Evacuation:
    """Drives the shortest way to the floor that stays open, with a local planner of its own."""

    def __init__(self, site: Site, robot: int, steering: Steering, search: Submit) -> None:
        self._site, self._number, self._steering, self._search = site, robot, steering, search
        self.apply(site)

    def apply(self, site: Site) -> None:
        is_same_floor = self._site.opened is site.opened
        self._before, self._site = self._site if is_same_floor else site.opened, site
        self._to_be_left = site.derived(to_be_left, self._number) if site.closed else None
        self.on_lost()

    def on_lost(self) -> None:
        self.planner: LocalPlanner | None = None
        self._routed_at = -math.inf

    def is_needed(self, pose: Pose) -> bool:
        """From when the robot is where it may not stay, until it has driven all the way out."""
        if self._to_be_left is None:
            return False
        if self.planner and (self.planner.path or self.planner.is_searching):
            return True
        if not _holds(self._to_be_left, self._site, pose):
            self.planner = None
        elif self.planner is None:
            way = own_site(self._way_from(pose), self._number)
            self.planner = LocalPlanner(way, self._number, self._steering, self._search)
            self._idling = Idling(way.scenario.robots[self._number], self.planner)
        return self.planner is not None

    def step(self, situation: Situation, hazards: Ints) -> Decision:
        now, pose, planner = situation.now, situation.pose, self.planner
        if planner is None:
            return STAND
        planner.obstacles.set_hazards(hazards)
        if not (planner.path or planner.is_searching) and now - self._routed_at >= _RETRY_ROUTE_S:
            self._routed_at = now
            planner.head_for_nearest(pose, home_floor(self._site, self._number).__getitem__)
        self._idling.update(now, pose, planner.path is None)
        return planner.step(situation)._replace(wants_plan_from=None)

    def _way_from(self, pose: Pose) -> Site:
        """With the zones that were closed already, unless they would shut the robot in."""
        before, site, number = self._before, self._site, self._number
        if not before.closed or _holds(before.derived(to_be_left, number), site, pose):
            return site.opened
        own = own_site(before, number)
        leads_out = home_floor(site, number)[own.pieces == own.piece_at(pose.x, pose.y)].any()
        return before if leads_out else site.opened


def to_be_left(site: Site, robot: int) -> Mask:
    """Where a robot's body would be in a closed zone, or cut off from its home by one."""
    stays, opened = home_floor(site, robot), own_site(site.opened, robot)
    nearest = ndimage.distance_transform_edt(
        ~opened.floor, return_distances=False, return_indices=True
    )
    # It strays into its margin as it drives along the zone's edge.
    leeway = max(site.scenario.margin, 1.5 * site.grid.cell)
    is_apart = ndimage.distance_transform_edt(~stays) * site.grid.cell > leeway
    return np.asarray((opened.floor & ~stays)[tuple(nearest)] & is_apart)


def _holds(cells: Mask, site: Site, pose: Pose) -> bool:
    cell = site.grid.cell_at(pose.x, pose.y)
    return bool(site.grid.holds(*cell) and cells[cell])
