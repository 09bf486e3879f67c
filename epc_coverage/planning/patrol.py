"""Patrols places that are all alike: the whole fleet drives one round, evenly spaced.

With a round of its own in each region, the places in the most scattered one would wait far longer.
Robots space themselves by the field alone, which tells how long ago the one ahead came by.
"""

from __future__ import annotations

from collections import deque

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.grid_search import grid_distances
from epc_coverage.planning.paths import NO_PATH, subdivided
from epc_coverage.planning.routes import Router
from epc_coverage.planning.tours.optimiser import TourOptimiser
from epc_coverage.planning.tours.schedule import Tier
from epc_coverage.planning.tours.workspace import Workspace
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

# In segments: the shortest and the longest plan, and how far before a place a robot waits.
_PLAN_SEGMENTS, _SHORT_OF = (4, 12), 2
# Plans are asked for once a second, and a robot that gets none for two minutes counts as idle.
_MOST_REFUSALS = 80
# For joining the round: the spacings tried, and the seconds of way that one of unevenness is worth.
_SHIFTS, _UNEVEN_PRICE = 150, 3.0


class PatrolPlanner:
    """For a site that `shares_one_round`. Vectors have an entry per cell to cover."""

    def __init__(self, site: Site, robot: RobotSpec) -> None:
        self._site, self._robot, self._router = site, robot, Router(site, robot)
        self._wanted = np.flatnonzero(site.demand.importance > 0)
        self._workspace = Workspace(site, robot, Region.of(site.floor))
        optimiser = TourOptimiser(self._workspace, [Tier(self._workspace.targets, 1)])
        self._circuit, self._is_entered = optimiser.circuit(), False
        self._team, self._refusals = 1, 0
        # The last two plans' cells that have not been seen to be visited.
        self._planned: deque[Ints] = deque()
        self._driven: deque[Points] = deque(maxlen=3)
        self._last_ages: Floats = np.zeros(self._wanted.size)

    def assign(self, region: Region) -> None:
        """The region only tells how many robots are at work."""
        share = np.count_nonzero(region.mask) / np.count_nonzero(self._site.floor)
        # It may be small for a moment while the fleet shares out the floor anew.
        self._team = min(max(round(1 / share), 1), len(self._site.scenario.robots))

    def plan(self, start: Pose, levels: Floats) -> Points:
        here, circuit, ages = np.array(start[:2]), self._circuit, self._ages(levels)
        if not self._is_entered:
            circuit.enter_at(self._entry(here, is_first=bool(np.isinf(ages).all())))
            self._is_entered = True
        is_visited, self._last_ages = ages < self._last_ages, ages
        self._planned = deque(cells[~is_visited[cells]] for cells in self._planned)
        ahead, cells = circuit.landmarks()
        team, to_next = self._team, ahead.min(initial=circuit.segments)
        segments, gap_s = int(np.clip(to_next - _SHORT_OF, *_PLAN_SEGMENTS)), circuit.lap_s / team
        is_close = team > 1 and cells.size and to_next < segments + _SHORT_OF
        is_early = is_close and ages[cells[0]] + to_next < gap_s
        if is_early and self._refusals < _MOST_REFUSALS and not self._has_just_passed(cells[0]):
            self._refusals += 1
            return NO_PATH
        self._refusals = 0
        missed = self._missed(ages, gap_s)
        self._planned.append(circuit.cells_ahead(segments))
        stretch = circuit.take(segments)
        if len(missed):
            stretch = self._router.with_approach(missed[0], stretch)
        path = self._router.with_approach(here, stretch) if len(stretch) else NO_PATH
        self._driven.append(subdivided(path, self._site.grid.cell))
        return path

    def _has_just_passed(self, cell: int) -> bool:
        """If so, the last visit there may have been its own, and tells of nobody ahead."""
        away = cdist(
            self._workspace.target_centres[cell, None], np.vstack([NO_PATH, *self._driven])
        )
        return bool(away.min(initial=np.inf) <= self._robot.coverage_radius + self._site.grid.cell)

    def _ages(self, levels: Floats) -> Floats:
        """Seconds since the last visit."""
        site, wanted = self._site, self._wanted
        shares = levels.ravel()[site.cells[wanted]] / site.demand.target[wanted]
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log(shares) / site.demand.decay_rate[wanted])

    def _missed(self, ages: Floats, gap_s: float) -> Points:
        """From where to cover what traffic kept the robot from, in the plan before the last."""
        if len(self._planned) < 2:
            return NO_PATH
        cells = self._planned.popleft()
        missed = cells[ages[cells] > gap_s]
        grid, spots = self._workspace.grid, self._workspace.target_centres[missed]
        return self._workspace.stands(*grid.cells_at(spots))

    def _entry(self, here: Floats, is_first: bool) -> int:
        """The nearest segment or, if the fleet sets out together, one that spaces it evenly."""
        robots, marks = self._site.scenario.robots, self._circuit.segment_starts
        if not (is_first and all(robot.start for robot in robots)):
            return int(cdist(here[None], marks).argmin())
        site, count = self._site, len(marks)
        starts = (site.nearest_floor_cell(*robot.start_pose[:2]) for robot in robots)
        ways = np.array([grid_distances(site.floor, *c)[site.grid.cells_at(marks)] for c in starts])
        ways = np.minimum(ways * site.grid.cell / self._robot.speed, count)
        # Where on the round each would seem to have begun, were it to join at each segment.
        phases = np.arange(count) - ways
        even, options = np.arange(len(robots)) * count / len(robots), []
        for shift in range(0, count // len(robots) + 1, count // _SHIFTS + 1):
            off = np.abs((phases[:, None] - even[:, None] - shift + count / 2) % count - count / 2)
            costs = ways[:, None] + _UNEVEN_PRICE * off
            chosen = linear_sum_assignment(costs.min(axis=2) ** 2)
            options.append((costs.min(axis=2)[chosen].max(), costs.argmin(axis=2)[chosen]))
        segments = min(options, key=lambda option: option[0])[1]
        return int(segments[site.scenario.names.index(self._robot.name)])
