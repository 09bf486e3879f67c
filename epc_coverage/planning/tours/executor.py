"""Keeps one region covered: drives its circuit, and leaves it where the field says that pays."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Future

import numpy as np

from epc_coverage.arrays import Floats, Ints, Points, Window
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.planning.tours.circuit import Circuit
from epc_coverage.planning.tours.pickups import pick_up
from epc_coverage.planning.tours.region_tours import Finished, RegionTours
from epc_coverage.planning.tours.spills import find_spill, prepare_errand
from epc_coverage.planning.tours.urgency import Urgency
from epc_coverage.world.job import takes_breaks

# A plan is this share of a lap, within limits in segments. While each brings work, it is short.
_PLAN_SHARE, _PLAN_SEGMENTS, _BUSY_SEGMENTS = 0.025, (12, 60), 3
# The floor ahead, against which the rest is judged, is this share of a lap.
_AHEAD = 0.15
# A cell is stale if it is this many times as urgent as the floor ahead, and as it usually is.
_STALE = 4.0
# A cell by itself, such as a checkpoint, is worth a detour as long as so many others are.
_LONE_WORTH = 50
# Having gone out of its way for a cell this often in vain, the robot leaves it to the circuit.
_MOST_TRIES = 2
# Annealing takes this share of a lap on a slow computer.
_ANNEALING_LAPS = 0.1
# With this share of it never covered, nobody has kept a region yet.
_UNKEPT = 0.5


class TourExecutor:
    """Hands out a region's circuit stretch by stretch, with detours where they pay.

    Vectors have an entry per cell of the workspace's targets, which is not empty.
    """

    def __init__(self, tours: RegionTours, field: Window, robot: str) -> None:
        """`field` is the window over which levels will be given."""
        workspace, tiers = tours.workspace, tours.tiers
        self.tours, self._robot = tours, robot
        self._workspace, self._urgency = workspace, Urgency(workspace, field)
        self._is_sketch, self._is_entered = tours.is_sketch and robot not in tours.known_to, False
        first = tours.annealed().result() if robot in tours.known_to else tours.first
        # The outline is of the tours that are being driven.
        self._circuit, self._timetable, self.outline = first.for_one_robot()
        self._annealed: Future[Finished] | None = None
        self._errand: Circuit | None = None
        self._preparing: Iterator[Circuit | None] | None = None
        visits = np.sum([tier.visits * tier.cells[workspace.targets] for tier in tiers], axis=0)
        self._is_lone = np.any([workspace.lone(t.cells)[workspace.targets] for t in tiers], axis=0)
        # A deadline brings the robot back long before decay would.
        self._urgency.favour(self._timetable.has_deadline, self._circuit.lap_s / visits)
        self._overdue_at = _STALE * self._urgency.after(self._circuit.lap_s / visits)
        self._tries = np.zeros(visits.size, np.int8)
        # Cells that stayed stale when a plan should have swept them, and the last plan's cells.
        self._elusive = np.zeros(visits.size, bool)
        self._planned: Ints = np.empty(0, int)
        self.segments_planned = 0
        # Whether robots take turns in the region, and others have kept it so far.
        self._resumes = False

    @property
    def lap_segments(self) -> int:
        return self._circuit.lap_segments

    def start_annealing(self) -> None:
        """The result is taken when the sketch has been driven once, so no cell is left out.

        If others have kept the region, it is taken sooner, since the floor has aged in its order.
        """
        if self._is_sketch:
            self._annealed = self.tours.annealed()

    def next_stretch(self, here: Floats, levels: Floats) -> Points:
        urgency = self._urgency.of(levels)
        if not self.segments_planned and takes_breaks(self._workspace.site.scenario):
            self._resumes = bool((levels == 0).sum() < _UNKEPT * (levels >= 0).sum())
        renewed = self._renew_circuit(here, levels, urgency)
        going_rate = _quantile(
            urgency[self._circuit.cells_ahead(_AHEAD * self.lap_segments)[::7]], 0.5
        )
        stale = self._stale_cells(urgency, going_rate)
        # One large job a plan keeps every plan quick.
        busy = renewed or self._attend_to_spills(here, urgency, stale)
        circuit = self._errand or self._circuit
        shortcut = (
            NO_PATH if self._preparing else circuit.skip_fresh(self._claims(urgency), self._is_lone)
        )
        shortest, longest = _PLAN_SEGMENTS
        segments = min(max(int(_PLAN_SHARE * self.lap_segments), shortest), longest)
        segments = _BUSY_SEGMENTS if busy or self._errand else segments
        self.segments_planned += segments
        self._timetable.earn(segments)
        # The next plan is asked for before the last segment has been driven.
        self._planned = circuit.cells_ahead(segments - 1)
        left_out = ~circuit.is_alternate
        left_out[circuit.cells_ahead(2 * _AHEAD * self.lap_segments + segments)] = False
        missed = stale[self._elusive[stale] | left_out[stale]]
        if self._workspace.robot.is_off_centre:
            # Its tour sweeps more than it counts on, and each detour is a whole pirouette.
            missed = missed[self._timetable.has_deadline[missed]]
        stretch = self._with_pickups(circuit.take(segments), missed, urgency, going_rate)
        at_shortcut = len(shortcut) and math.dist(here, shortcut[0]) < 1e-6
        return np.vstack([shortcut[:-1], stretch]) if at_shortcut else stretch

    def _renew_circuit(self, here: Floats, levels: Floats, urgency: Floats) -> bool:
        sketch_laps = _ANNEALING_LAPS if self._resumes else 1.0
        if self._annealed and self._circuit.progress >= sketch_laps * self.lap_segments:
            self._circuit, self._timetable, self.outline = self._annealed.result().for_one_robot()
            self.tours.known_to.add(self._robot)
            self._annealed, self._is_entered = None, False
        if self._is_entered:
            return False
        ages = self._urgency.ages(levels)
        lateness = self._timetable.lateness_of_entries(self._circuit, here, ages)
        self._circuit.enter(here, urgency, lateness, self._resumes)
        self._is_entered = True
        return True

    def _claims(self, urgency: Floats) -> Floats:
        """How much each cell speaks against being skipped."""
        # Where decay is slow, ten cells that were never swept would outweigh all the others.
        most = self._overdue_at.clip(_quantile(urgency[::7], 0.9))
        most = np.where(self._circuit.is_alternate, most / _STALE, most)
        return np.where(self._timetable.unskippable, most, np.minimum(urgency, most))

    def _stale_cells(self, urgency: Floats, going_rate: float) -> Ints:
        """Those still worth a try. The urgency of the others is capped, in place."""
        overdue = urgency > self._overdue_at
        self._elusive[self._planned] = overdue[self._planned]
        self._tries *= overdue
        cells = np.flatnonzero(overdue)
        hopeless = self._tries[cells] >= _MOST_TRIES
        urgency[cells[hopeless]] = self._overdue_at[cells[hopeless]] / _STALE
        return np.asarray(cells[~hopeless & (urgency[cells] > _STALE * going_rate)])

    def _attend_to_spills(self, here: Floats, urgency: Floats, stale: Ints) -> bool:
        """Whether that took a plan's share of work."""
        if self._errand and self._errand.progress >= self._errand.segments:
            self._errand = None
        if self._preparing:
            if errand := next(self._preparing):
                errand.enter(here, urgency)
                self._errand, self._preparing = errand, None
            return True
        if self._errand:
            return False
        slack_s = self._timetable.slack_s
        spill = find_spill(self._workspace, self._circuit, stale, urgency, slack_s)
        if spill is not None:
            self._tries[spill[self._workspace.targets]] += 1
            self._preparing = prepare_errand(self._workspace, spill)
        return spill is not None

    def _with_pickups(
        self, stretch: Points, missed: Ints, urgency: Floats, going_rate: float
    ) -> Points:
        if self._preparing or not missed.size:
            return stretch
        per_cell = np.maximum(going_rate, self._overdue_at[missed] / _STALE)
        seconds = urgency[missed] / per_cell / self._workspace.sweep_rate
        seconds[self._is_lone[missed]] *= _LONE_WORTH
        spots, spare_s = self._workspace.target_centres[missed], self._timetable.spare_s
        stretch, tried, spent = pick_up(self._workspace, stretch, spots, seconds, spare_s)
        self._timetable.spare_s -= spent
        self._tries[missed[tried]] += 1
        return stretch


def _quantile(values: Floats, share: float) -> float:
    """Several times as fast as numpy's; 0 of nothing."""
    place = int(share * values.size)
    return float(np.partition(values, place)[place]) if values.size else 0.0
