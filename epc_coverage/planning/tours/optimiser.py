"""A region's tours from their first sketch to their last annealing, a little at a time."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Mask, Points
from epc_coverage.planning.background import stop_if_abandoned
from epc_coverage.planning.paths import runs_of
from epc_coverage.planning.tours.circuit import Circuit
from epc_coverage.planning.tours.schedule import Tier, best_schedule
from epc_coverage.planning.tours.stitching import stitch
from epc_coverage.planning.tours.swaths import lay_swaths
from epc_coverage.planning.tours.timetable import Timetable
from epc_coverage.planning.tours.tour import Tour
from epc_coverage.planning.tours.weaving import weave
from epc_coverage.planning.tours.workspace import Workspace

# Budgets count moves, not seconds, so that runs repeat. They are for a tool 7 or 8 cells wide.
_MOVES_PER_SECOND_OF_LAP = 4000
MOVES_PER_PLAN = 11_000
_FIRST_MOVES = 200_000
_SETTLING_MOVES_PER_POINT = 150
# Where on the way from hot to cold a sketch is settled, and a reused tour's annealing resumes.
_SETTLING, _RESUMING = (0.7, 0.85, 1.0), 0.5
# If less of the cells change than this, the old tours are mended.
_SMALL_CHANGE = 0.3
# The factors by which deadlines are shortened in turn, until a circuit meets the true ones.
_HASTES = (1, 1.1, 1.25, 1.5, 2)


def settled_tour(workspace: Workspace, cells: Mask, corners: Points, most_moves: int) -> Tour:
    """A tour along a closed path, smoothed enough to be driven at once."""
    tour = Tour(workspace, cells, corners)
    moves = min(_SETTLING_MOVES_PER_POINT * tour.size, _affordable(workspace, most_moves))
    for progress in _SETTLING:
        stop_if_abandoned()
        tour.anneal(moves // len(_SETTLING), progress)
    return tour


class TourOptimiser:
    """Builds a region's tours, and anneals them a little with each plan."""

    def __init__(
        self, workspace: Workspace, tiers: list[Tier], earlier: TourOptimiser | None = None
    ) -> None:
        self._workspace, self._tiers = workspace, tiers
        cells = np.count_nonzero(workspace.targets)
        self._moves_done, self._first_progress = 0, 0.0
        lap_moves = int(_MOVES_PER_SECOND_OF_LAP * cells / workspace.sweep_rate)
        self._moves_due = max(_affordable(workspace, lap_moves), 1)
        kept: list[list[Points]] = [[] for _ in tiers]
        if (
            earlier
            and len(earlier._tiers) == len(tiers)
            and (change := earlier._change_to(workspace)) < _SMALL_CHANGE
        ):
            kept = [
                _still_useful(workspace, tour, tier.cells)
                for tour, tier in zip(earlier._tours, tiers, strict=True)
            ]
            self._first_progress = _RESUMING * earlier._moves_done / earlier._moves_due
            self._moves_due = int(self._moves_due * min(1 - self._first_progress + change, 1)) + 1
        self._tours: list[Tour] = []
        for (part, _), swaths in zip(tiers, kept, strict=True):
            corners = stitch(workspace, lay_swaths(workspace, part, swaths))
            moves = max(_FIRST_MOVES, self._moves_due // 50) * int(part.sum()) // int(cells)
            self._tours.append(settled_tour(workspace, part, corners, moves))

    @property
    def finished(self) -> bool:
        return self._moves_done >= self._moves_due

    def finish_within(self, plans: int) -> None:
        most = max(plans, 1) * _affordable(self._workspace, MOVES_PER_PLAN)
        self._moves_due = max(min(self._moves_due, most), 1)

    def anneal(self) -> None:
        """One plan's share of the work."""
        moves = _affordable(self._workspace, MOVES_PER_PLAN)
        self._moves_done = min(self._moves_done + moves, self._moves_due)
        progress = np.interp(self._moves_done, (0, self._moves_due), (self._first_progress, 1))
        efforts = [
            tour.size * tier.visits for tour, tier in zip(self._tours, self._tiers, strict=True)
        ]
        for tour, effort in zip(self._tours, efforts, strict=True):
            tour.anneal(moves * effort // sum(efforts), float(progress))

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
        return Circuit(self._workspace, weave(self._workspace, loops, visits))

    def _change_to(self, workspace: Workspace) -> float:
        old, new = (c.cell_index[c.targets] for c in (self._workspace, workspace))
        return np.setxor1d(old, new, assume_unique=True).size / new.size


def _still_useful(workspace: Workspace, tour: Tour, cells: Mask) -> list[Points]:
    """The stretches of an old tour that pass over the new cells."""
    corners = tour.controls()
    corners = np.vstack([corners, corners[:1]])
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
    reach = workspace.brush.reach
    return int(moves / max(0.4 + reach / 6, 1) / (2 if workspace.brush.block else 1))
