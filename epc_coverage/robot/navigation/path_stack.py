"""A robot's plan, and the ways by which it leaves the plan and comes back to it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.routes import EASY_GAP, Body, Router
from epc_coverage.robot.jobs import Submit
from epc_coverage.robot.navigation.obstacle_memory import ObstacleMemory
from epc_coverage.robot.navigation.tracked_path import TrackedPath
from epc_coverage.scenario.robot_spec import RobotSpec

# Of a path's points: how far beyond the carrot an obstacle is heeded, and how many in a row must
# be open for the plan to be rejoined there.
_WARNING, _OPEN_RUN = 4, 5


class PathStack:
    """The plan, and on top of it any detour or way to a passing place."""

    def __init__(self, robot: RobotSpec, obstacles: ObstacleMemory, search: Submit) -> None:
        self._robot, self._obstacles, self._submit = robot, obstacles, search
        # A route that is being searched for, and what is then to be done with it.
        self._search: tuple[Future[Points], Callable[[Points], None]] | None = None
        self.plan: TrackedPath | None = None
        # Off the plan: first to a passing place, then back, or round an obstacle.
        self.passing_place: TrackedPath | None = None
        self.detour: TrackedPath | None = None

    @property
    def path(self) -> TrackedPath | None:
        return self.passing_place or self.detour or self.plan

    @property
    def is_searching(self) -> bool:
        return self._search is not None

    def search(self, route: Callable[[], Points], then: Callable[[Points], None]) -> None:
        """A route may cross the whole map, so the control step does not wait for it."""
        self._search = self._submit(route), then
        self.finish_search()

    def finish_search(self) -> None:
        if self._search and self._search[0].done():
            (found, then), self._search = self._search, None
            then(found.result())

    def extend(self, plan: Points) -> None:
        self.plan = TrackedPath(np.vstack([self.plan.rest, plan]) if self.plan else plan)

    def abandon(self) -> None:
        self.plan = self.passing_place = self.detour = self._search = None

    def take_passing_place(self, way: Points) -> None:
        self.passing_place, self.detour = TrackedPath(way), None

    def avoid_obstacles(self, pose: Pose) -> None:
        """Leave the plan just before it runs into something remembered."""
        plan = self.plan
        if plan and self.path is plan:
            obstructed = self._obstacles.obstructs(plan.rest[:_WARNING])
            if obstructed.any():
                plan.skip(int(np.argmax(obstructed)))
                self.rejoin(pose)

    def rejoin(self, pose: Pose, past: Sequence[Body] | None = None) -> None:
        """Lay a detour to where the plan was left or, if given, to beyond what blocks it."""
        self.passing_place = None
        if self.plan is None or self._search:
            return
        rest, radius = self.plan.rest, self._robot.radius
        usable = self._obstacles.can_reach(pose, rest)
        usable = ndimage.minimum_filter1d(
            usable, _OPEN_RUN, origin=-(_OPEN_RUN // 2), mode="nearest"
        )
        if past is not None:
            usable &= np.hypot(*(rest - pose[:2]).T) > radius
            for body in past:
                usable &= np.hypot(*(rest - body[:2]).T) > radius + body.radius + EASY_GAP
        if not usable.any():
            self.abandon()
            return
        skipped, router = int(np.argmax(usable)), Router(self._obstacles.site, self._robot)
        goal = router.at_points(rest[skipped : skipped + 1])

        def take_detour(way: Points) -> None:
            if len(way) and self.plan:
                self.plan.skip(min(skipped, len(self.plan.rest) - 1))
                self.detour = TrackedPath(np.vstack([way, rest[skipped]]))
            elif not past:
                self.abandon()

        self.search(lambda: router.route(pose, goal, past or ()), take_detour)
