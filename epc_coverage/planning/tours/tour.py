"""A closed tour over some cells, which gets better each time it is annealed."""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Floats, Mask, Points
from epc_coverage.planning.paths import arc_lengths, subdivided
from epc_coverage.planning.tours import annealing
from epc_coverage.planning.tours.moves import MOST_PIECES, Scratch
from epc_coverage.planning.tours.raster import Brush
from epc_coverage.planning.tours.ring import FEWEST_POINTS, Limits, Ring
from epc_coverage.planning.tours.spline import sampled, tightened
from epc_coverage.planning.tours.tally import SQUARE, Tally
from epc_coverage.planning.tours.workspace import Workspace

# From the start of the annealing to its end. In units of the time to drive one lane's width:
_TEMPERATURES = (0.1, 0.008)
# In units of the time that a cell takes in a straight lane:
_MISS_PRICES = (10.0, 60.0)
# Where the cells are few and far between, the unit is this share of the lap's time per cell, or
# the annealing would shorten the tour by dropping them.
_SPARSE = 0.2
_POINT_PRICE = 0.01
_SAMPLE_SPACING = 0.04
# In tool radii: the longest leg, shorter if walls shade the tool, and the longest nudge.
_LEG, _SHADED_LEG, _NUDGE = 3.5, 1.2, 0.5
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
        self._unit = 2 * scale * cell / robot.speed
        leg = (_SHADED_LEG if workspace.brush.block else _LEG) * scale
        self._limits = Limits(
            robot.speed / cell,
            robot.turn_rate,
            leg,
            _NUDGE * scale,
            _STRAY * workspace.brush.reach,
            1.3 * scale,
            _POINT_PRICE * self._unit,
        )
        lap_s = arc_lengths(np.vstack([controls, controls[:1]]))[-1] / robot.speed
        self._cell_s = max(1 / workspace.sweep_rate, _SPARSE * lap_s / np.count_nonzero(wanted))
        self._ring = _ring_of(workspace, workspace.to_cells(controls), self._limits)
        self._tally = _tally_of(wanted, int(2 * (leg + workspace.brush.reach)) + 4)
        self._scratch = Scratch(
            np.zeros((2, MOST_PIECES, 6)), np.zeros(MOST_PIECES), np.ones(1, np.int64)
        )
        annealing.count_tour(*self._state)

    @property
    def size(self) -> int:
        return int(self._ring.size[0])

    @property
    def missed(self) -> int:
        return int(self._tally.missed_in_square.sum())

    def anneal(self, moves: int, progress: float) -> None:
        """At a `progress` of 0 the tour is reshaped freely; at 1 it only settles."""
        temperature, miss_price = (
            first * (last / first) ** progress for first, last in (_TEMPERATURES, _MISS_PRICES)
        )
        annealing.anneal(*self._state, moves, temperature * self._unit, miss_price * self._cell_s)

    def controls(self) -> Points:
        order, after = [0], self._ring.after.tolist()
        while after[order[-1]]:
            order.append(after[order[-1]])
        return self._workspace.to_metres(self._ring.xy[order])

    def curve(self) -> Points:
        """Ends where it begins."""
        return sampled(self.controls(), _SAMPLE_SPACING)

    @property
    def _state(self) -> tuple[Ring, Tally, Brush, Floats, Limits, Scratch]:
        workspace = self._workspace
        return (
            self._ring,
            self._tally,
            workspace.brush,
            workspace.leeway,
            self._limits,
            self._scratch,
        )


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


def _tally_of(wanted: Mask, most_rows: int) -> Tally:
    rows, cols = np.nonzero(wanted)
    missed = np.zeros([(side >> SQUARE) + 1 for side in wanted.shape], np.int32)
    np.add.at(missed, (rows >> SQUARE, cols >> SQUARE), 1)
    entries = 2 * MOST_PIECES * annealing.MOST_CHORDS * most_rows
    return Tally(
        np.ascontiguousarray(wanted),
        np.zeros(wanted.shape, np.int16),
        missed,
        np.zeros((entries, 7), np.int64),
    )
