"""Holds another package's planner to the protocol, so that its faults are told as its own."""

from __future__ import annotations

import functools

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Mask, Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.paths import NO_PATH, subdivided
from epc_coverage.planning.planner import PlannerFactory
from epc_coverage.registry import Plugin
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site
from epc_coverage.world.starts import MAX_OFF_FLOOR


def guarded(plugin: Plugin, factory: PlannerFactory) -> PlannerFactory:
    return functools.partial(_GuardedPlanner, plugin, factory)


class _GuardedPlanner:
    """A plug-in's planner, with its answers checked."""

    def __init__(
        self, plugin: Plugin, factory: PlannerFactory, site: Site, robot: RobotSpec
    ) -> None:
        self._plugin, self._site = plugin, site
        with plugin.blamed("being built"):
            self._planner = factory(site, robot)

    def assign(self, region: Region) -> None:
        with self._plugin.blamed("taking a region"):
            self._planner.assign(region)

    def plan(self, start: Pose, levels: Floats) -> Points:
        with self._plugin.blamed("planning"):
            answer = self._planner.plan(start, levels)
        path = self._as_points(answer)
        if not len(path):
            return NO_PATH
        if not np.array_equal(path[0], start[:2]):
            path = np.vstack([start[:2], path])
        if len(astray := self._off_the_floor(path)):
            x, y = astray[0]
            raise self._plugin.fault(
                f"its path from [{start.x:.2f}, {start.y:.2f}] leaves the floor at "
                f"[{x:.2f}, {y:.2f}]",
                "Give metres in the map's frame, and join points with Router.between.",
            )
        return path

    def _as_points(self, answer: object) -> Points:
        cure = "Return rows of x and y, or an empty list if there is nowhere to go."
        try:
            path = np.array(answer, float)
        except (TypeError, ValueError, OverflowError):
            path = np.array(np.nan)
        if not path.ndim:
            raise self._plugin.fault(f"returned a {type(answer).__name__} that is no path", cure)
        if path.size and path.shape[1:] != (2,):
            raise self._plugin.fault(f"returned a path of shape {path.shape}", cure)
        if not np.isfinite(path).all():
            raise self._plugin.fault("returned a path with NaN or infinity in it", cure)
        return path if path.size else NO_PATH

    def _off_the_floor(self, path: Points) -> Points:
        grid = self._site.grid
        corner = np.add(grid.origin, grid.cell * np.array(grid.shape[::-1]))
        outside = ((path < grid.origin) | (path > corner)).any(axis=1)
        if outside.any():
            # A robot that believes itself outside the map is not the planner's fault.
            return NO_PATH if outside[0] else path[outside]
        points = subdivided(path, grid.cell / 2)
        rows, cols = grid.cells_at(points)
        height, width = grid.shape
        off = ~self._site.derived(_passable)[rows.clip(0, height - 1), cols.clip(0, width - 1)]
        # A robot may begin off the floor, as on a dock.
        near = np.hypot(*(points - points[0]).T) <= MAX_OFF_FLOOR + grid.cell
        return np.asarray(points[off & ~np.logical_and.accumulate(off & near)])


def _passable(site: Site) -> Mask:
    """The floor, and as far beyond it as a path may cut a corner."""
    beyond = ndimage.distance_transform_edt(~site.floor, sampling=site.grid.cell)
    return np.asarray(site.free & (beyond <= site.scenario.margin / 2 + 1.5 * site.grid.cell))
