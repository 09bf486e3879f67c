"""One robot that owns the whole floor, on a field that can be dirtied and cleaned at will."""

from __future__ import annotations

import time

from epc_coverage.arrays import Mask
from epc_coverage.coverage.field import CoverageField
from epc_coverage.planning.planner import field_window
from epc_coverage.robot.coverage.planner_adapter import PlannerAdapter
from epc_coverage.robot.messages import Situation
from epc_coverage.robot.navigation.local_planner import LocalPlanner
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site


class Solo:
    """A planner and its follower, without a fleet round them."""

    def __init__(self, site: Site) -> None:
        self.site, self.robot, self.region = site, site.scenario.robots[0], Region.of(site.floor)
        self.field, self.now, self.pose = CoverageField(site), 0.0, self.robot.start_pose
        self.planner, self._driver = PlannerAdapter(site, 0), LocalPlanner(site, 0)
        self.poses, self.plans, self.plan_seconds = [self.pose], [], []

    def set_levels(self, cells: Mask, share: float) -> None:
        """Of the target, as of now."""
        self.field.set_levels(cells, share * self.site.demand.target[cells], self.now)

    def drive(self, laps: float) -> None:
        for _ in range(round(laps * self.site.ideal_lap / self.site.scenario.step)):
            self._step()

    def laps_to_sweep(self, spill: Mask, share: float) -> float:
        began = self.now
        self.set_levels(spill, 0.0)
        while (self.field.swept_at[spill] > began).mean() < share:
            self._step()
            assert self.now - began < 3 * self.site.ideal_lap
        return (self.now - began) / self.site.ideal_lap

    def _step(self) -> None:
        step = self.site.scenario.step
        decision = self._driver.step(Situation(self.now, self.pose))
        velocity, start = decision.motion.velocity, decision.wants_plan_from
        if start:
            began = time.perf_counter()
            levels = self.field.image(self.now, field_window(self.site, self.robot, self.region))
            self.plans.append(self.planner.plan(self.region, start, levels))
            self.plan_seconds.append(time.perf_counter() - began)
            self._driver.follow(self.plans[-1])
        before, self.pose, self.now = self.pose, self.pose.driven(velocity, step), self.now + step
        self.field.sweep(0, before, self.pose, self.now, step)
        self.poses.append(self.pose)
