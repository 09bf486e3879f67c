"""A region's tours from their first sketch to their last annealing."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Ints, Mask, Points
from epc_coverage.planning.background import stop_if_abandoned
from epc_coverage.planning.paths import runs_of
from epc_coverage.planning.tours.alternation import joined
from epc_coverage.planning.tours.circuit import Circuit
from epc_coverage.planning.tours.schedule import Tier, best_schedule
from epc_coverage.planning.tours.stitching import stitch
from epc_coverage.planning.tours.swaths import lay_swaths, lookout_for
from epc_coverage.planning.tours.teeth import with_teeth
from epc_coverage.planning.tours.timetable import Timetable
from epc_coverage.planning.tours.tour import Tour
from epc_coverage.planning.tours.weaving import weave
from epc_coverage.planning.tours.workspace import Workspace
from epc_coverage.world.job import is_patrol

# Budgets count moves, not seconds, so that runs repeat. They are for a tool 7 or 8 cells wide.
_MOVES_PER_SECOND_OF_LAP = 3000
# So many can be made within one plan, or before looking whether they are still wanted.
MOVES_PER_PLAN = 6000
_FIRST_MOVES = 120_000
_SETTLING_MOVES_PER_POINT = 150
# Where on the way from hot to cold a sketch is settled, and a reused tour's annealing resumes.
_SETTLING, _RESUMING = (0.7, 0.85, 1.0), 0.15
# From here on a tour and its twin are annealed in turn, so many times each.
_SPLITTING, _TURNS = 0.2, 30
# A robot is nimble if it turns at full speed within so many radii of its tool.
_NIMBLE = 3.0
# A quarter of a minute's worth, or so.
_MOST_MOVES_AWAITED = 1_500_000
# If less of the cells change than this, the old tours are mended.
_SMALL_CHANGE = 0.3
# The factors by which deadlines are shortened in turn, until a circuit meets the true ones.
_HASTES = (1, 1.1, 1.25, 1.5, 2)


def settled_tour(workspace: Workspace, cells: Mask, corners: Points, most_moves: int) -> Tour:
    """A tour along a closed path, smoothed enough to be driven at once."""
    if workspace.robot.is_off_centre:
        corners = with_teeth(workspace, corners, cells)
    tour = Tour(workspace, cells, corners)
    moves = min(_SETTLING_MOVES_PER_POINT * tour.size, _affordable(workspace, most_moves))
    for progress in _SETTLING:
        stop_if_abandoned()
        tour.anneal(moves // len(_SETTLING), progress)
    return tour


class Outline(NamedTuple):
    """A region's tours at one moment, from which those of a similar region can start."""

    # Places among the site's coverable cells.
    targets: Ints
    # Each tier's control points, from before its tour began to rely on a twin.
    controls: list[Points]
    is_annealed: bool


class TourOptimiser:
    """Sketches a region's tours at once, and anneals them when asked."""

    def __init__(
        self, workspace: Workspace, tiers: list[Tier], earlier: Outline | None = None
    ) -> None:
        self._workspace, self._tiers = workspace, tiers
        self._targets = workspace.cell_index[workspace.targets]
        cells, self._first_progress, self._is_annealed = self._targets.size, 0.0, False
        lap_moves = int(_MOVES_PER_SECOND_OF_LAP * cells / workspace.sweep_rate)
        self._moves_due = max(_affordable(workspace, lap_moves), 1)
        kept: list[list[Points]] = [[] for _ in tiers]
        if earlier and len(earlier.controls) == len(tiers):
            change = np.setxor1d(earlier.targets, self._targets, assume_unique=True).size / cells
            if change < _SMALL_CHANGE:
                pairs = zip(earlier.controls, tiers, strict=True)
                kept = [_still_useful(workspace, controls, tier.cells) for controls, tier in pairs]
                self._first_progress = _RESUMING * earlier.is_annealed
                self._moves_due = (
                    int(self._moves_due * min(1 - self._first_progress + change, 1)) + 1
                )
        self._tours: list[Tour] = []
        # The tours that are a single place, from which annealing would only let them drift.
        self._fixed: set[int] = set()
        self._twins: dict[int, Tour] = {}
        for (part, _), swaths in zip(tiers, kept, strict=True):
            lookout = lookout_for(workspace, part) if len(tiers) > 1 else []
            corners = stitch(workspace, lookout or lay_swaths(workspace, part, swaths))
            moves = max(_FIRST_MOVES, self._moves_due // 50) * int(part.sum()) // int(cells)
            if lookout:
                self._fixed.add(len(self._tours))
                moves = 0
            self._tours.append(settled_tour(workspace, part, corners, moves))
        self._controls = [tour.controls() for tour in self._tours]

    def outline(self) -> Outline:
        return Outline(self._targets, list(self._controls), self._is_annealed)

    def is_worth_waiting_for(self) -> bool:
        """Whether to anneal before driving. The sketch suits a nimble robot with a round tool."""
        workspace, robot = self._workspace, self._workspace.robot
        is_clumsy = robot.speed / robot.turn_rate > _NIMBLE * workspace.radius
        is_quick = self._moves_due <= _affordable(workspace, _MOST_MOVES_AWAITED)
        return is_quick and (is_clumsy or workspace.is_directed)

    def anneal_for_one_lap(self, thoroughness: float) -> None:
        for tour in self._tours:
            tour.drive_only_once()
            self._cool(tour, 0.0, 1.0, thoroughness * self._moves_due)

    def anneal(self) -> None:
        """Takes seconds, or minutes on a large floor."""
        workspace, moves = self._workspace, self._moves_due
        # Where the longest wait counts, no cell may be left for the next lap.
        alternating = bool(np.isinf(workspace.site.demand.every[self._targets]).all())
        alternating &= not workspace.site.derived(is_patrol)
        split = _SPLITTING if alternating else 1.0
        pairs = zip(self._tours, self._tiers, strict=True)
        efforts = np.array([tour.size * tier.visits for tour, tier in pairs])
        for k, tour in enumerate(self._tours):
            if k in self._fixed:
                continue
            rate = moves * efforts[k] / efforts.sum() / (1 - self._first_progress)
            self._cool(tour, self._first_progress, split, rate)
            self._controls[k] = tour.controls()
            if alternating:
                twin = self._twins[k] = tour.copy()
                for first, last in itertools.pairwise(np.linspace(split, 1, _TURNS + 1)):
                    for one, other in ((tour, twin), (twin, tour)):
                        one.rely_on(other, last)
                        self._cool(one, first, last, rate / 2)
        self._is_annealed = True

    def _cool(self, tour: Tour, first: float, last: float, moves_per_progress: float) -> None:
        moves = int(moves_per_progress * (last - first))
        rounds = moves // _affordable(self._workspace, 2 * MOVES_PER_PLAN) + 1
        for progress in np.linspace(first, last, rounds + 1)[1:].tolist():
            stop_if_abandoned()
            tour.anneal(moves // rounds, progress)

    def circuit(self) -> Circuit:
        return self._woven(tuple(tier.visits for tier in self._tiers))

    def punctual_circuit(self) -> Circuit:
        """With more rounds than were first thought, if the tours' true lengths call for that."""
        masks, tried = [tier.cells for tier in self._tiers], {}
        for haste in _HASTES:
            stop_if_abandoned()
            tiers = (
                self._tiers if haste == 1 else best_schedule(self._workspace, masks, haste).tiers
            )
            if (visits := tuple(tier.visits for tier in tiers)) not in tried:
                circuit = self._woven(visits)
                tried[visits] = Timetable(self._workspace, circuit).lateness, circuit
                if tried[visits][0] <= 1:
                    break
        return min(tried.values(), key=lambda pair: pair[0])[1]

    def _woven(self, visits: tuple[int, ...]) -> Circuit:
        loops = [tour.curve() for tour in self._tours]
        laps = 2 if self._twins else 1
        times = [laps * each for each in visits]
        for k, twin in self._twins.items():
            loops[k], times[k] = joined(loops[k], twin.curve()), visits[k]
        path = weave(self._workspace, loops, times, rounds=laps * max(visits))
        return Circuit(self._workspace, path, laps)


def _still_useful(workspace: Workspace, controls: Points, cells: Mask) -> list[Points]:
    """The stretches of an old tour that pass over the new cells."""
    corners = np.vstack([controls, controls[:1]])
    near = ndimage.maximum_filter(cells, 2 * int(workspace.radius / workspace.grid.cell) + 1)
    useful = workspace.holds(corners)
    useful[useful] = near[workspace.grid.cells_at(corners[useful])]
    swaths = (corners[start:stop] for start, stop in runs_of(useful))
    # A control point may lie off the floor, and a swath must be reached at its ends.
    return [
        s[on[0] : on[-1] + 1] for s in swaths if (on := np.flatnonzero(workspace.is_floor(s))).size
    ]


def _affordable(workspace: Workspace, moves: int) -> int:
    """A move costs more the more rows of cells the tool spans, and more again if walls shade it."""
    reach = workspace.brush.reach / workspace.stride
    return int(moves / max(0.4 + reach / 6, 1) / (2 if workspace.is_shaded else 1))
