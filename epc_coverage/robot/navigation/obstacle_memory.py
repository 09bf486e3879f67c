"""What has stood in a robot's way, kept until the lidar finds it gone or it is due another try."""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy.spatial import distance

from epc_coverage.arrays import Floats, Ints, Mask, Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.jobs import LatestResult, Submit
from epc_coverage.robot.messages import Scan
from epc_coverage.robot.navigation.scan_points import SIGHT, WATCH
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.obstruction import NO_CELLS, with_obstacles
from epc_coverage.world.site import Site

# Unseen for this long, an obstacle is tried again. The wait doubles each time it is still there.
RETRY_S, _LONGEST_RETRY_S = 120.0, 1920.0
# An obstacle's outline is known less well than a wall's, so this is the least margin for it.
_LEAST_MARGIN = 0.08
# An echo this near to a remembered cell confirms it.
_SAME = 0.1
_REVIEW_S = 1.0
_MOST_CELLS = 2000


class ObstacleMemory:
    """The cells that a robot keeps clear of, although the map shows them free."""

    def __init__(self, site: Site, robot: RobotSpec, search: Submit) -> None:
        self._robot, self._search = robot, search
        self._growth = _disc(max(_LEAST_MARGIN - site.scenario.margin, 0) / site.grid.cell)
        # By flat cell, when it was last seen. A lidar cannot clear what was only felt.
        self._seen_at: dict[int, float] = {}
        self._felt: set[int] = set()
        self._hazards = NO_CELLS
        self._expired: Points = np.empty((0, 2))
        self._retry_s, self._reviewed_at = RETRY_S, -math.inf
        # The flat cells to keep clear of; a new object whenever they change.
        self.cells: Ints = NO_CELLS
        self._open_site = site
        self.apply(site)

    def apply(self, site: Site) -> None:
        before, self._open_site = self._open_site.grid, site
        if site.grid != before:
            # What still stands there is soon seen again.
            self._growth = _disc(max(_LEAST_MARGIN - site.scenario.margin, 0) / site.grid.cell)
            self._seen_at, self._felt, self._hazards, self.cells = {}, set(), NO_CELLS, NO_CELLS
        self._obstructed: LatestResult[Site] = LatestResult(self._search)

    @property
    def site(self) -> Site:
        """With the cells as walls. On a large map it lags them by a step or two."""
        if self.cells is NO_CELLS:
            return self._open_site
        work = functools.partial(_with_walls, self._open_site)
        return self._obstructed.get(self.cells, work) or self._open_site

    @property
    def hazard_spots(self) -> Points:
        return self._centres(self._hazards)

    def remember(self, now: float, points: Points, felt: bool = False) -> None:
        if not len(points):
            return
        grid = self._open_site.grid
        cells = np.ravel_multi_index(grid.cells_at(points), grid.shape, mode="clip").tolist()
        if len(self._expired) and near_any(points, self._expired).any():
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)
            self._expired = self._expired[:0]
        known = len(self._seen_at)
        self._seen_at |= dict.fromkeys(cells, now)
        self._felt |= set(cells) if felt else set()
        if len(self._seen_at) > known:
            self._forget(sorted(self._seen_at, key=self._seen_at.__getitem__)[:-_MOST_CELLS])

    def set_hazards(self, cells: Ints) -> None:
        """Flat cells that bumpers and cliff sensors have found. Their keeper says when they go."""
        if cells is not self._hazards:
            self._hazards = cells
            self._forget([])

    def review(self, now: float, pose: Pose, scan: Scan | None, echoes: Points) -> None:
        """`echoes` are those of the scan that no wall explains."""
        if not self._seen_at or now - self._reviewed_at < _REVIEW_S:
            return
        self._reviewed_at, cells = now, np.array(list(self._seen_at))
        spots = self._centres(cells)
        confirmed = near_any(spots, echoes)
        self._seen_at |= dict.fromkeys(cells[confirmed].tolist(), now)
        if scan is not None:
            in_view = _in_view(self._robot, pose, scan, spots)
            if gone := set(cells[in_view & ~confirmed].tolist()) - self._felt:
                self._forget(list(gone))
        if expired := [c for c, seen_at in self._seen_at.items() if now - seen_at > self._retry_s]:
            self._expired = self._centres(np.array(expired))
            self._forget(expired)

    def forget_all(self) -> None:
        if self._seen_at:
            self._forget(list(self._seen_at))

    def is_in_sight(self, pose: Pose) -> bool:
        """Whether a scan from here could say anything about what is remembered."""
        if not self._seen_at:
            return False
        away = np.hypot(*(self._centres(self.cells) - pose[:2]).T)
        return bool(away.min() < 2 * self._robot.radius + SIGHT)

    def obstructs(self, points: Points) -> Mask:
        """Whether the robot would stand too near to an obstacle at each point."""
        cells, site = self._cells_under(points), self.site
        wanted = np.minimum(self._open_site.wall_distance[cells], site.clearance) - 1e-6
        return np.asarray(site.wall_distance[cells] < wanted)

    def can_reach(self, pose: Pose, points: Points) -> Mask:
        if not len(self.cells):
            return np.ones(len(points), bool)
        site = self.site
        return np.asarray(site.pieces[self._cells_under(points)] == site.piece_at(pose.x, pose.y))

    def explains(self, echoes: Points) -> Mask:
        return near_any(echoes, self._centres(self.cells), self._open_site.grid.cell)

    def _cells_under(self, points: Points) -> tuple[Ints, Ints]:
        rows, cols = self._open_site.grid.cells_at(points)
        height, width = self._open_site.grid.shape
        return rows.clip(0, height - 1), cols.clip(0, width - 1)

    def _centres(self, cells: Ints) -> Points:
        return self._open_site.grid.centres_of(cells)

    def _forget(self, cells: list[int]) -> None:
        for cell in cells:
            del self._seen_at[cell]
        self._felt.difference_update(cells)
        if not (self._seen_at or len(self._expired)):
            self._retry_s = RETRY_S
        shape = self._open_site.grid.shape
        seen = np.column_stack(np.divmod(np.array([*self._seen_at, *self._hazards], int), shape[1]))
        grown = (seen[:, None] + self._growth).reshape(-1, 2)
        self.cells = np.unique(np.ravel_multi_index(tuple(grown.T), shape, mode="clip"))


def _with_walls(site: Site, cells: Ints) -> Site:
    obstructed = with_obstacles(site, cells)
    return obstructed if obstructed.floor.any() else site


def _in_view(robot: RobotSpec, pose: Pose, scan: Scan, spots: Points) -> Mask:
    """Whether the lidar looks at each spot, with nothing in between."""
    mount = scan.mount_on(robot)
    x, y, yaw = (scan.taken_at or pose).compose(mount.pose)
    dx, dy = (spots - (x, y)).T
    angles = (mount.handedness * (np.arctan2(dy, dx) - yaw) - scan.first_angle) % math.tau
    beams, away = np.round(angles / (scan.angle_step or 1.0)).astype(int), np.hypot(dx, dy)
    looked_at = (beams >= 0) & (beams < len(scan.ranges)) & (away < robot.radius + WATCH - _SAME)
    looked_at[looked_at] = ~(scan.ranges[beams[looked_at]] < away[looked_at] - _SAME)
    return np.asarray(looked_at)


def near_any(points: Points, others: Points, within: float = _SAME) -> Mask:
    apart: Floats = distance.cdist(points, others)
    return np.asarray((apart <= within).any(axis=1))


def _disc(radius: float) -> Ints:
    """The (row, col) offsets within a radius in cells, which is rounded up."""
    reach = math.ceil(radius - 1e-6)
    offsets = np.argwhere(np.ones((2 * reach + 1,) * 2, bool)) - reach
    return np.asarray(offsets[np.hypot(*offsets.T) <= reach])
