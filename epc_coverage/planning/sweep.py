"""The planner `sweep`: drives a polished tour, and leaves it where the field says that pays."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Ints, Mask, Points
from epc_coverage.planning.paths import NO_PATH
from epc_coverage.planning.planner import field_window
from epc_coverage.planning.routes import Router
from epc_coverage.planning.tours.canvas import Canvas
from epc_coverage.planning.tours.circuit import Circuit
from epc_coverage.planning.tours.drafting import MOVES_PER_PLAN, Draft, sketch
from epc_coverage.planning.tours.pickups import pick_up
from epc_coverage.planning.tours.tiers import TYPICAL_EFFICIENCY, find_tiers
from epc_coverage.planning.tours.worth import Worth
from epc_coverage.world.pose import Pose
from epc_coverage.world.region import Region
from epc_coverage.world.scenario import Robot
from epc_coverage.world.site import Site

# A plan is this share of a lap, within limits in beats. It is shortest while each brings polish.
_PLAN_SHARE, _SHORTEST, _LONGEST = 0.025, 4, 60
# The floor ahead, against which the rest is judged, is this share of a lap.
_AHEAD = 0.15
# A cell is stale if it is worth this many times the floor ahead, and its own usual worth.
_STALE = 4.0
# Going out of its way for a cell this often in vain, the robot leaves it to the tour.
_MOST_TRIES = 2
_SMALLEST_SPILL_LANES = 6


class SweepPlanner:
    def __init__(self, site: Site, robot: Robot) -> None:
        self._site, self._robot, self._router = site, robot, Router(site, robot)
        self._draft: Draft | None = None
        self._round: _Round | None = None

    def assign(self, region: Region) -> None:
        canvas, self._round = Canvas(self._site, self._robot, region), None
        if canvas.duty.any():
            tiers = find_tiers(canvas)
            self._draft = Draft(canvas, tiers, self._draft)
            worth = Worth(canvas, field_window(self._site, self._robot, region))
            visits = sum(tier.visits * tier.cells[canvas.duty] for tier in tiers)
            self._round = _Round(canvas, self._draft, worth, np.asarray(visits))

    def plan(self, start: Pose, levels: Floats) -> Points:
        if self._round is None:
            return NO_PATH
        here = np.array(start[:2])
        stretch = self._round.next_stretch(here, levels)
        if math.dist(here, stretch[0]) < 1e-6:
            return stretch
        approach = self._router.between(here, stretch[0])
        return np.vstack([approach, stretch]) if len(approach) else NO_PATH


class _Round:
    """Keeps one region covered. Vectors have an entry per cell of the canvas's duty."""

    def __init__(self, canvas: Canvas, draft: Draft, worth: Worth, visits: Ints) -> None:
        self._canvas, self._draft, self._worth = canvas, draft, worth
        self._circuit, self._is_polished, self._is_entered = draft.circuit(), False, False
        self._errand: Circuit | None = None
        self._usual = worth.after(self._circuit.lap_s / visits)
        self._tries = np.zeros(visits.size, np.int8)
        # Cells that a plan should have swept, and that stayed stale; and the last plan's cells.
        self._elusive = np.zeros(visits.size, bool)
        self._planned: Ints = np.empty(0, int)

    def next_stretch(self, here: Floats, levels: Floats) -> Points:
        worth = self._worth.of(levels)
        self._keep_polishing(here, worth)
        if self._errand and self._errand.progress >= self._errand.beats:
            self._errand = None
        ahead = worth[self._circuit.cells_ahead(_AHEAD * self._circuit.beats)[::7]]
        going_rate = float(np.median(ahead)) if ahead.size else 0.0
        stale = self._stale_cells(worth, going_rate)
        self._errand = self._errand or self._errand_to_spill(here, worth, stale, going_rate)
        circuit = self._errand or self._circuit
        circuit.skip_fresh(worth)
        beats = int(np.clip(_PLAN_SHARE * self._circuit.beats, _SHORTEST, _LONGEST))
        beats = beats if self._draft.finished and not self._errand else _SHORTEST
        self._planned = circuit.cells_ahead(beats)
        if stale.size:
            due_soon = np.isin(stale, circuit.cells_ahead(2 * _AHEAD * self._circuit.beats))
            stale = stale[self._elusive[stale] | ~due_soon]
        stretch = circuit.take(beats)
        if stale.size:
            per_second = max(going_rate, self._usual[stale].mean()) * self._canvas.sweep_rate
            stretch, tried = pick_up(
                self._canvas, stretch, self._worth.centres[stale], worth[stale] / per_second
            )
            self._tries[stale[tried]] += 1
        return stretch

    def _keep_polishing(self, here: Floats, worth: Floats) -> None:
        """The sketch is driven for whole laps meanwhile, so that every cell gets its turn."""
        if not self._draft.finished:
            self._draft.polish()
            self._circuit.progress %= self._circuit.beats
        elif not self._is_polished and self._circuit.progress >= self._circuit.beats:
            self._circuit, self._is_polished, self._is_entered = self._draft.circuit(), True, False
        if not self._is_entered:
            self._circuit.enter(here, worth)
            self._is_entered = True

    def _stale_cells(self, worth: Floats, going_rate: float) -> Ints:
        """Those still worth a try. The worth of the others is capped, in place."""
        overdue = worth > _STALE * self._usual
        self._elusive[self._planned] = overdue[self._planned]
        self._tries *= overdue
        cells = np.flatnonzero(overdue)
        hopeless = self._tries[cells] >= _MOST_TRIES
        worth[cells[hopeless]] = self._usual[cells[hopeless]]
        return np.asarray(cells[~hopeless & (worth[cells] > _STALE * going_rate)])

    def _errand_to_spill(
        self, here: Floats, worth: Floats, stale: Ints, going_rate: float
    ) -> Circuit | None:
        """A tour of its own for a large patch that the circuit would not reach in time."""
        canvas = self._canvas
        lane = max(int(2 * canvas.radius / canvas.grid.cell), 1)
        if stale.size < _SMALLEST_SPILL_LANES * lane**2:
            return None
        spill = self._solid_part(stale, lane)
        cells = np.flatnonzero(spill[canvas.duty])
        if cells.size < _SMALLEST_SPILL_LANES * lane**2:
            return None
        away = np.hypot(*(self._worth.centres[cells] - here).T).min() / canvas.robot.speed
        seconds = cells.size / canvas.sweep_rate / TYPICAL_EFFICIENCY + 3 * away
        on_the_way = np.isin(cells, self._circuit.cells_ahead(1.5 * seconds)).mean()
        if on_the_way > 0.9 or worth[cells].sum() < 2 * going_rate * canvas.sweep_rate * seconds:
            return None
        self._tries[cells] += 1
        errand = Circuit(canvas, sketch(canvas, spill, MOVES_PER_PLAN // 2).curve())
        errand.enter(here, worth)
        return errand

    def _solid_part(self, cells: Ints, width: int) -> Mask:
        """On the canvas, without strips narrower than `width`."""
        duty = self._canvas.duty
        marked = np.zeros(duty.shape, bool)
        marked[self._canvas.grid.cells_at(self._worth.centres[cells])] = True
        core = marked & ndimage.minimum_filter(marked | ~duty, width + 1)
        return np.asarray(marked & ndimage.maximum_filter(core, 2 * width + 1))
