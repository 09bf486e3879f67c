"""A closed tour over some cells, which gets better each time it is annealed."""

from __future__ import annotations

import copy

import numpy as np

from epc_coverage.arrays import Floats, Mask, Points
from epc_coverage.planning.paths import arc_lengths, driving_times, subdivided
from epc_coverage.planning.tours import annealing
from epc_coverage.planning.tours.moves import MOST_PIECES, Scratch
from epc_coverage.planning.tours.objective import coverage_of
from epc_coverage.planning.tours.ring import FEWEST_POINTS, Limits, Ring
from epc_coverage.planning.tours.spline import sampled, tightened
from epc_coverage.planning.tours.tally import weigh
from epc_coverage.planning.tours.workspace import Workspace

# From the start of the annealing to its end. In units of the time to drive one lane's width:
_TEMPERATURES = (0.1, 0.004)
# In units of the time that a cell takes in a straight lane:
_MISS_PRICES = (7.0, 100.0)
# The same for a tour that is driven once.
_SINGLE_MISS_PRICES = (5.25, 26.0)
# The same for floor that the tour's twin sweeps. Waiting two laps gives it four times the error.
_SKIP_PRICE = 3.0
# In seconds per second on a curve. It is low at first, so that lanes can still find their places.
_CURVE_PRICES = (0.015, 0.3)
# As a share of the longest nudge:
_NUDGES = (0.8, 0.2)
# Where turns or the way between cells take most of the time, the unit is this share of the
# sketch's time per cell, or the annealing would shorten the tour by dropping cells.
_SKETCH_SHARE = 0.3
# Times that unit, for floor with a deadline, and for a tool that must swing round at the rim.
_STRICT = 1.8
_POINT_PRICE = 0.01
_SAMPLE_SPACING = 0.04
# In tool radii: the longest leg, shorter if walls shade the tool, and the longest nudge.
_LEG, _SHADED_LEG, _NUDGE = 3.5, 1.2, 0.5
# Metres. A follower does not take up a heading that is held for less.
_SHORTEST_DIRECTED_LEG = 0.05
# The most by which the chords that are counted may stray from the curve.
_STRAY = 0.022


class Tour:
    """A closed spline that covers some cells."""

    def __init__(self, workspace: Workspace, wanted: Mask, controls: Points) -> None:
        """`controls` is a closed polyline on the floor, without its first point repeated."""
        self._workspace = workspace
        cell, robot = workspace.grid.cell, workspace.robot
        # A narrow tool still needs a body's length to turn in.
        scale = max(workspace.radius, 0.5 * robot.speed / robot.turn_rate) / cell
        self._unit = max(2 * workspace.radius / robot.speed, 1.5 / robot.turn_rate)
        leg = (_SHADED_LEG if workspace.is_shaded else _LEG) * scale
        self._limits = Limits(
            robot.speed / cell,
            robot.turn_rate,
            leg,
            workspace.is_directed * _SHORTEST_DIRECTED_LEG / cell,
            _NUDGE * scale,
            _STRAY * workspace.radius / cell,
            1.3 * scale,
            _POINT_PRICE * self._unit,
            _CURVE_PRICES[0],
            may_reverse=not workspace.is_directed,
        )
        lap_s = driving_times(np.vstack([controls, controls[:1]]), robot)[-1]
        self._cell_s = max(
            1 / workspace.sweep_rate, _SKETCH_SHARE * lap_s / np.count_nonzero(wanted)
        )
        is_due = np.isfinite(workspace.site.demand.every[workspace.cell_index[wanted]]).any()
        self._cell_s *= _STRICT if robot.is_off_centre or is_due else 1
        # A robot that needs several lanes to turn in must be free to drive in arcs.
        self._nimbleness = min(workspace.radius / cell / scale, 1.0) ** 2
        self._miss_prices = _MISS_PRICES
        self._ring = _ring_of(workspace, workspace.to_cells(controls), self._limits)
        self._coverage = coverage_of(workspace, wanted, leg)
        self._scratch = Scratch(
            np.zeros((2, MOST_PIECES, 6)), np.zeros(MOST_PIECES), np.ones(1, np.int64)
        )
        annealing.count_tour(self._ring, self._coverage, self._limits, self._scratch)

    @property
    def size(self) -> int:
        return int(self._ring.size[0])

    @property
    def missed(self) -> float:
        """In cells."""
        centres, _, samples, _, centre_area, sample_area = self._coverage
        centres_missed, samples_missed = (
            np.count_nonzero((tally.weight > 0) & (tally.sweeps == 0))
            for tally in (centres, samples)
        )
        return float(centre_area * centres_missed + sample_area * samples_missed)

    def drive_only_once(self) -> None:
        """From now on a speck is left if it takes long to reach, since it will not get worse."""
        self._miss_prices = _SINGLE_MISS_PRICES

    def copy(self) -> Tour:
        shared = self._workspace, self._coverage.centre_brush, self._coverage.sample_brush
        return copy.deepcopy(self, {id(part): part for part in shared})

    def rely_on(self, twin: Tour, progress: float) -> None:
        """From now on it costs little to miss what a copy, driven on other laps, sweeps."""
        weight = round(_at(progress, _MISS_PRICES) / _SKIP_PRICE)
        own, other = self._coverage, twin._coverage
        weigh(own.centres, own.centre_brush, other.centres, weight)
        weigh(own.samples, own.sample_brush, other.samples, weight)
        self._limits = self._limits._replace(may_reverse=False)
        self._miss_prices = _SKIP_PRICE, _SKIP_PRICE

    def anneal(self, moves: int, progress: float) -> None:
        """At a `progress` of 0 the tour is reshaped freely; at 1 it only settles."""
        temperature, miss_price, curve_price, nudge = (
            _at(progress, ends)
            for ends in (_TEMPERATURES, self._miss_prices, _CURVE_PRICES, _NUDGES)
        )
        limits = self._limits._replace(
            nudge=nudge * self._limits.nudge, curve_price=curve_price * self._nimbleness
        )
        state = self._ring, self._coverage, self._workspace.leeway, limits, self._scratch
        costs = temperature * self._unit, miss_price * self._cell_s
        annealing.anneal(*state, moves, *costs)

    def controls(self) -> Points:
        order, after = [0], self._ring.after.tolist()
        while after[order[-1]]:
            order.append(after[order[-1]])
        return self._workspace.to_metres(self._ring.xy[order])

    def curve(self) -> Points:
        """Ends where it begins."""
        return sampled(self.controls(), _SAMPLE_SPACING)


def _at(progress: float, ends: tuple[float, float]) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress)


def _ring_of(workspace: Workspace, controls: Floats, limits: Limits) -> Ring:
    closed = np.vstack([controls, controls[:1]])
    spacing = min(0.7 * limits.leg, arc_lengths(closed)[-1] / (FEWEST_POINTS + 1))
    points = subdivided(closed, spacing)[:-1]
    for _ in range(4):
        points = tightened(points, workspace.leeway)
    size, capacity = len(points), 2 * len(points) + 64
    nodes = np.arange(capacity, dtype=np.int64)
    squares = tuple(int(side / limits.square) + 3 for side in workspace.grid.shape)
    return Ring(
        np.resize(points, (capacity, 2)),
        (nodes + 1) % size,
        (nodes - 1) % size,
        np.zeros(capacity),
        np.array([size], np.int64),
        np.zeros(squares, np.int64),
    )
