"""A coverage field kept up from beacons: from where robots were, never from their plans."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from epc_coverage.coverage.field import CoverageField
from epc_coverage.errors import InputError
from epc_coverage.geometry.sight import in_sight
from epc_coverage.robot.messages import Beacon
from epc_coverage.world.revision import earlier_cells
from epc_coverage.world.site import Site

DIRTY_RADIUS, LARGEST_DIRTY_RADIUS = 0.5, 5.0


def longest_gap(site: Site) -> float:
    """Seconds between two beacons beyond which the robot's way is unknown and earns nothing."""
    return max(1.0, 1.5 * site.scenario.step)


class CoverageTracker:
    """Credits the steps between each robot's beacons to a field."""

    def __init__(self, site: Site, by_area: bool = False) -> None:
        self.field, self._site, self._by_area = CoverageField(site, by_area), site, by_area
        self._robots, self._longest_gap = site.scenario.robots, longest_gap(site)
        self._last: dict[int, Beacon] = {}

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        """`now` is by the receiver's clock; the sender's only measures the step's length."""
        last = self._last.get(beacon.robot)
        if last and -self._longest_gap <= beacon.stamp - last.stamp <= 0:
            return
        self._last[beacon.robot] = beacon
        if last:
            self._credit(last, beacon, now)

    def catch_up(self, missed: Sequence[Beacon], offset: float) -> None:
        """One robot's beacons, in order. `offset` turns its stamps into the receiver's time."""
        for last, beacon in itertools.pairwise(missed):
            self._credit(last, beacon, beacon.stamp + offset)

    def apply(self, site: Site) -> None:
        """Another revision. Cells that have become coverable are dirty."""
        before, sources = self.field, earlier_cells(self._site, site)
        self.field, self._site = CoverageField(site, self._by_area), site
        self.field.take_over(before, sources)

    def mark_dirty(self, x: float, y: float, radius: float, now: float) -> float:
        """Empty the cells within `radius` that no wall hides from a spot. Returns their area."""
        site, grid = self._site, self._site.grid
        if not 0 < radius <= LARGEST_DIRTY_RADIUS:
            cure = f"Use more than 0 and at most {LARGEST_DIRTY_RADIUS:g} m."
            raise InputError("dirty spot", "radius", f"{radius:g} is out of range", cure)
        # Also keeps what is not a number, or absurdly large, from the grid's arithmetic.
        on_map = math.dist((x, y), grid.origin) <= grid.cell * math.hypot(*grid.shape)
        row, col = grid.cell_at(x, y) if on_map else (-1, -1)
        if not (grid.holds(row, col) and site.coverable[row, col]):
            problem = f"[{x:g}, {y:g}] is not on floor that the robots cover"
            raise InputError("dirty spot", "", problem, "Give metres in the map's frame.")
        reach = int(radius / grid.cell) + 1
        top, left = max(row - reach, 0), max(col - reach, 0)
        cells = np.argwhere(site.coverable[top : row + reach + 1, left : col + reach + 1])
        cells += (top, left)
        near = np.hypot(*(grid.centres(*cells.T) - (x, y)).T) <= radius
        indices = [
            site.cell_index[r, c]
            for r, c in cells[near | (cells == (row, col)).all(axis=1)].tolist()
            if in_sight(site.mapped_free, float(row), float(col), r, c)
        ]
        self.field.set_levels(np.array(indices), 0.0, now)
        return len(indices) * grid.cell**2

    def _credit(self, last: Beacon, beacon: Beacon, time: float) -> None:
        seconds = beacon.stamp - last.stamp
        if not (beacon.status.covering and 0 < seconds <= self._longest_gap):
            return
        robot = self._robots[beacon.robot]
        # Further than it can drive: its localisation jumped.
        if last.pose.distance_to(beacon.pose) <= robot.speed * seconds + robot.radius:
            self.field.sweep(beacon.robot, last.pose, beacon.pose, time, seconds)
