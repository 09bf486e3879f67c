"""Keeps one region covered: drives its circuit, and leaves it where the field says that pays."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Future

import numpy as np

from epc_coverage.arrays import Floats, Ints, Points, Window
from epc_coverage.planning.background import in_background
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.planning.tours.circuit import Circuit
from epc_coverage.planning.tours.optimiser import Draft
from epc_coverage.planning.tours.pickups import pick_up
from epc_coverage.planning.tours.priority import Worth
from epc_coverage.planning.tours.spills import find_spill, prepare_errand
from epc_coverage.planning.tours.tiers import find_tiers
from epc_coverage.planning.tours.timetable import Timetable
from epc_coverage.planning.tours.workspace import Canvas

# A plan is this share of a lap, within limits in beats. While each brings work, it is short.
_PLAN_SHARE, _PLAN_BEATS, _BUSY_BEATS = 0.025, (12, 60), 3
# The floor ahead, against which the rest is judged, is this share of a lap.
_AHEAD = 0.15
# A cell is stale if it is worth this many times the floor ahead, and its own usual worth.
_STALE = 4.0
# Having gone out of its way for a cell this often in vain, the robot leaves it to the circuit.
_MOST_TRIES = 2


class Keeper:
    """Vectors have an entry per cell of the canvas's duty, which is not empty."""

    def __init__(self, canvas: Canvas, field: Window, earlier: Draft | None = None) -> None:
        """`field` is the window over which levels will be given."""
        tiers = find_tiers(canvas)
        self._canvas, self._worth = canvas, Worth(canvas, field)
        self.draft = Draft(canvas, tiers, earlier)
        self._circuit, self._is_entered = self.draft.circuit(), False
        # Or the sketch would be driven for a second lap, for the sake of a few moves.
        self.draft.finish_within(self.lap_beats // _BUSY_BEATS - 2)
        self._polished: Future[tuple[Circuit, Timetable]] | None = None
        self._errand: Circuit | None = None
        self._preparing: Iterator[Circuit | None] | None = None
        visits = np.sum([tier.visits * tier.cells[canvas.duty] for tier in tiers], axis=0)
        self._timetable = Timetable(canvas, self._circuit)
        # A deadline brings the robot back long before decay would.
        self._worth.favour(self._timetable.has_deadline, self._circuit.lap_s / visits)
        self._overdue_at = _STALE * self._worth.after(self._circuit.lap_s / visits)
        self._tries = np.zeros(visits.size, np.int8)
        # Cells that stayed stale when a plan should have swept them, and the last plan's cells.
        self._elusive = np.zeros(visits.size, bool)
        self._planned: Ints = np.empty(0, int)
        self.beats_planned = 0

    @property
    def lap_beats(self) -> int:
        return self._circuit.beats

    def next_stretch(self, here: Floats, levels: Floats) -> Points:
        worth = self._worth.of(levels)
        renewed = self._renew_circuit(here, worth)
        going_rate = _quantile(worth[self._circuit.cells_ahead(_AHEAD * self.lap_beats)[::7]], 0.5)
        stale = self._stale_cells(worth, going_rate)
        # One large job a plan keeps every plan quick.
        busy = renewed or self._attend_to_spills(here, worth, stale, going_rate)
        circuit = self._errand or self._circuit
        shortcut = NO_PATH if self._preparing else circuit.skip_fresh(self._claims(worth))
        busy = busy or (not len(shortcut) and self._polish())
        shortest, longest = _PLAN_BEATS
        beats = min(max(int(_PLAN_SHARE * self.lap_beats), shortest), longest)
        beats = _BUSY_BEATS if busy or self._errand else beats
        self.beats_planned += beats
        self._timetable.earn(beats)
        # The next plan is asked for before the last beat has been driven.
        self._planned = circuit.cells_ahead(beats - 1)
        left_out = np.ones(worth.size, bool)
        left_out[circuit.cells_ahead(2 * _AHEAD * self.lap_beats + beats)] = False
        missed = stale[self._elusive[stale] | left_out[stale]]
        stretch = self._with_pickups(circuit.take(beats), missed, worth, going_rate)
        at_shortcut = len(shortcut) and math.dist(here, shortcut[0]) < 1e-6
        return np.vstack([shortcut[:-1], stretch]) if at_shortcut else stretch

    def _renew_circuit(self, here: Floats, worth: Floats) -> bool:
        """The sketch is driven in whole laps until the polish is done, so no cell is left out."""
        if not self.draft.finished:
            self._circuit.progress %= self.lap_beats
        elif self._polished and self._circuit.progress >= self.lap_beats:
            self._circuit, self._timetable = self._polished.result()
            self._polished, self._is_entered = None, False
        if self._is_entered:
            return False
        self._circuit.enter(here, worth)
        self._is_entered = True
        return True

    def _claims(self, worth: Floats) -> Floats:
        """How much each cell speaks against being skipped."""
        # Where decay is slow, ten cells that were never swept would outweigh all the others.
        most = self._overdue_at.clip(_quantile(worth[::7], 0.9))
        return np.where(self._timetable.unskippable, most, np.minimum(worth, most))

    def _polish(self) -> bool:
        if self.draft.finished:
            return False
        self.draft.polish()
        if self.draft.finished:
            self._polished = in_background(self._finish)
        return True

    def _finish(self) -> tuple[Circuit, Timetable]:
        circuit = self.draft.punctual_circuit()
        return circuit, Timetable(self._canvas, circuit)

    def _stale_cells(self, worth: Floats, going_rate: float) -> Ints:
        """Those still worth a try. The worth of the others is capped, in place."""
        overdue = worth > self._overdue_at
        self._elusive[self._planned] = overdue[self._planned]
        self._tries *= overdue
        cells = np.flatnonzero(overdue)
        hopeless = self._tries[cells] >= _MOST_TRIES
        worth[cells[hopeless]] = self._overdue_at[cells[hopeless]] / _STALE
        return np.asarray(cells[~hopeless & (worth[cells] > _STALE * going_rate)])

    def _attend_to_spills(
        self, here: Floats, worth: Floats, stale: Ints, going_rate: float
    ) -> bool:
        """Whether that took a plan's share of work."""
        if self._errand and self._errand.progress >= self._errand.beats:
            self._errand = None
        if self._preparing:
            if errand := next(self._preparing):
                errand.enter(here, worth)
                self._errand, self._preparing = errand, None
            return True
        if self._errand:
            return False
        slack_s = self._timetable.slack_s
        spill = find_spill(self._canvas, self._circuit, stale, worth, going_rate, slack_s)
        if spill is not None:
            self._tries[spill[self._canvas.duty]] += 1
            self._preparing = prepare_errand(self._canvas, spill)
        return spill is not None

    def _with_pickups(
        self, stretch: Points, missed: Ints, worth: Floats, going_rate: float
    ) -> Points:
        if self._preparing or not missed.size:
            return stretch
        per_cell = np.maximum(going_rate, self._overdue_at[missed] / _STALE)
        seconds = worth[missed] / per_cell / self._canvas.sweep_rate
        spots, spare_s = self._canvas.duty_centres[missed], self._timetable.spare_s
        stretch, tried, spent = pick_up(self._canvas, stretch, spots, seconds, spare_s)
        self._timetable.spare_s -= spent
        self._tries[missed[tried]] += 1
        return stretch


def _quantile(values: Floats, share: float) -> float:
    """Several times as fast as numpy's; 0 of nothing."""
    place = int(share * values.size)
    return float(np.partition(values, place)[place]) if values.size else 0.0
