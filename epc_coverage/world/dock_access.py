"""Warns of a dock that cannot be reached while other robots stand on theirs."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Ints, Mask, Window
from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.polygon import Corner
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.access import usable_docks
from epc_coverage.world.site import Site

# As a robot drives home: by a route that keeps this gap to other bodies, to the furthest of these
# distances before its dock that has room, and from there straight on.
_ROUTE_GAP = 0.06
_APPROACHES = (0.9, 0.6, 0.4)


def blocked_dock_warnings(site: Site) -> list[str]:
    robots = list(site.scenario.robots)
    for dock in site.scenario.docks:
        users = [r for n, r in enumerate(site.scenario.robots) if dock in usable_docks(site, n)]
        widest = sorted(users, key=lambda robot: robot.radius)[-1:]
        robots += [replace(r, name=f"the user of '{dock.name}'", dock=dock.pose) for r in widest]
    docks = {robot: (robot.dock[0], robot.dock[1]) for robot in robots if robot.dock}
    if len(docks) < 2:
        return []
    floor = _FloorWhileDocked(site, docks)
    return [
        f"On {'its dock' if len(names) == 1 else 'their docks'}, {' and '.join(names)} may shut "
        f"{robot.name} out of its dock at [{x:g}, {y:g}], so that its battery runs flat. Move a "
        "dock, so that each can be reached while the other robots charge."
        for robot, (x, y) in docks.items()
        if (names := floor.in_the_way_of(robot))
    ]


class _FloorWhileDocked:
    """What is left to drive on while every robot stands on its dock."""

    def __init__(self, site: Site, docks: dict[RobotSpec, Corner]) -> None:
        self._site, self._docks = site, docks
        self._widest = max(robot.radius for robot in docks)
        # How many docked robots keep a route out of each cell.
        self._shut_by = np.zeros(site.grid.shape, np.int16)
        for robot, dock in docks.items():
            window = site.grid.window_around(*dock, self._reach(robot) + site.grid.cell)
            self._shut_by[window] += self._around(robot, window)
        self._parts: Ints = ndimage.label(site.floor & (self._shut_by == 0), EIGHT_NEIGHBOURS)[0]
        # The largest part of each piece of floor is where the work is.
        self._main = [
            np.bincount(self._parts[site.pieces == piece], minlength=2)[1:].argmax() + 1
            for piece in range(1, site.pieces.max() + 1)
        ]

    def in_the_way_of(self, robot: RobotSpec) -> list[str]:
        # Only a site with several docks waits for the compiled loops to load.
        from epc_coverage.geometry.clearance import distance_to_segment

        dock, approach = self._docks[robot], self._approach(robot)
        others = {other: place for other, place in self._docks.items() if other is not robot}
        if approach and (
            on_last_stretch := [
                other.name
                for other, place in others.items()
                if distance_to_segment(*place, *approach, *dock)
                < robot.radius + other.radius - SLACK
            ]
        ):
            return on_last_stretch
        cell = self._site.nearest_floor_cell(*(approach or dock))
        if self._joins_the_main_part(robot, cell):
            return []
        return self._enclosing(robot, cell, list(others))

    def _approach(self, robot: RobotSpec) -> Corner | None:
        """None for a dock that has no yaw, or no room before it."""
        from epc_coverage.geometry.clearance import clearance

        site, (x, y, *yaw) = self._site, robot.dock or ()
        for length in _APPROACHES if yaw else ():
            start = x - length * math.cos(yaw[0]), y - length * math.sin(yaw[0])
            cell = site.grid.cell_at(*start)
            room = clearance(site.wall_distance, site.grid.frame, *start, x, y, robot.radius)
            if site.grid.holds(*cell) and site.floor[cell] and room >= robot.radius - SLACK:
                return start
        return None

    def _joins_the_main_part(self, robot: RobotSpec, cell: tuple[int, int]) -> bool:
        """With its own dock vacant. That changes only the cells near it, so the rest is known."""
        grid = self._site.grid
        window = grid.window_around(*self._docks[robot], self._reach(robot) + 2 * _APPROACHES[0])
        is_open = self._site.floor[window] & (self._shut_by[window] == self._around(robot, window))
        near = _part_at(is_open, (cell[0] - window[0].start, cell[1] - window[1].start))
        return bool(np.isin(self._parts[window][near], self._main).any())

    def _enclosing(
        self, robot: RobotSpec, cell: tuple[int, int], others: list[RobotSpec]
    ) -> list[str]:
        """Those that border on the floor which is left round a cell, or else stand too near it."""
        site = self._site
        everywhere = (slice(0, self._parts.shape[0]), slice(0, self._parts.shape[1]))
        pocket = _part_at(site.floor & (self._shut_by == self._around(robot, everywhere)), cell)
        rim = ndimage.binary_dilation(pocket, EIGHT_NEIGHBOURS) & site.floor
        rim[cell] = True
        spots = site.grid.centres(*np.nonzero(rim & ~pocket))
        return [
            other.name
            for other in others
            if (np.hypot(*(spots - self._docks[other]).T) < self._reach(other)).any()
        ]

    def _reach(self, docked: RobotSpec) -> float:
        return docked.radius + self._widest + _ROUTE_GAP

    def _around(self, docked: RobotSpec, window: Window) -> Mask:
        (xs, ys), (x, y) = self._site.grid.crop(window).axes(), self._docks[docked]
        return np.asarray(np.hypot(xs - x, ys - y) < self._reach(docked) - SLACK)


def _part_at(cells: Mask, cell: tuple[int, int]) -> Mask:
    """The 8-connected part that holds a cell; empty if none does."""
    parts, _ = ndimage.label(cells, EIGHT_NEIGHBOURS)
    return np.asarray(cells & (parts == parts[cell]))
