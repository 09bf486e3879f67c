"""A closed tour over some cells, which gets better each time it is annealed."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import Floats, Mask, Points
from epc_coverage.planning.paths import arc_lengths, subdivided
from epc_coverage.planning.tours import annealing
from epc_coverage.planning.tours.moves import MOST_PIECES, Scratch
from epc_coverage.planning.tours.raster import Brush
from epc_coverage.planning.tours.ring import FEWEST_POINTS, Limits, Ring
from epc_coverage.planning.tours.samples import (
    line_angle,
    sample_area,
    sample_brush,
    samples_in,
    widened,
)
from epc_coverage.planning.tours.spline import sampled, tightened
from epc_coverage.planning.tours.tally import SQUARE, Tally
from epc_coverage.planning.tours.workspace import Workspace

# From the start of the annealing to its end. In units of the time to drive one lane's width:
_TEMPERATURES = (0.1, 0.008)
# In units of the time that a cell takes in a straight lane:
_MISS_PRICES = (10.0, 60.0)
# In seconds per second on a curve. It is low at first, so that lanes can still find their places.
_CURVE_PRICES = (0.02, 0.4)
# As a share of the longest nudge:
_NUDGES = (1.0, 0.4)
# Where the cells are few and far between, the unit is this share of the lap's time per cell, or
# the annealing would shorten the tour by dropping them.
_SPARSE = 0.2
_POINT_PRICE = 0.01
_SAMPLE_SPACING = 0.04
# In tool radii: the longest leg, shorter if walls shade the tool, and the longest nudge.
_LEG, _SHADED_LEG, _NUDGE = 3.5, 1.2, 0.5
# The most by which the chords that are counted may stray from the curve.
_STRAY = 0.022
# Metres that the follower may cut off a sharp corner.
_CUT = 0.04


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
            _CURVE_PRICES[0],
        )
        lap_s = arc_lengths(np.vstack([controls, controls[:1]]))[-1] / robot.speed
        self._cell_s = max(1 / workspace.sweep_rate, _SPARSE * lap_s / np.count_nonzero(wanted))
        self._ring = _ring_of(workspace, workspace.to_cells(controls), self._limits)
        self._coverage = _coverage_of(workspace, wanted, leg)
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
        centres, _, samples, _, area = self._coverage
        return float(centres.missed_in_square.sum() + area * samples.missed_in_square.sum())

    def anneal(self, moves: int, progress: float) -> None:
        """At a `progress` of 0 the tour is reshaped freely; at 1 it only settles."""
        temperature, miss_price, curve_price, nudge = (
            first * (last / first) ** progress
            for first, last in (_TEMPERATURES, _MISS_PRICES, _CURVE_PRICES, _NUDGES)
        )
        limits = self._limits._replace(nudge=nudge * self._limits.nudge, curve_price=curve_price)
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


def _coverage_of(workspace: Workspace, wanted: Mask, leg: float) -> annealing.Coverage:
    brush, inner = workspace.brush, workspace.inner
    wanted = widened(wanted, inner)
    angle = line_angle(workspace.building_angle, workspace.lane_angles)
    area_brush = sample_brush(wanted.shape, brush.reach, angle)
    if not brush.block and workspace.grid.cell > workspace.site.scenario.clearance:
        # On so coarse a map the rim is floor, and a tour would turn just as the tool got there.
        brush = brush._replace(reach=max(brush.reach - _CUT / workspace.grid.cell, brush.reach / 2))
    # The samples know nothing of shadows, so a tool that walls can shade is held to every centre.
    centres = wanted if brush.block else wanted & ~inner
    return annealing.Coverage(
        _tally_of(centres, brush, leg),
        brush,
        _tally_of(samples_in(area_brush, wanted & inner), area_brush, leg),
        area_brush,
        sample_area(area_brush),
    )


def _tally_of(wanted: Mask, brush: Brush, leg: float) -> Tally:
    rows, cols = np.nonzero(wanted)
    shifts, leg = (SQUARE, SQUARE + brush.density), leg * math.hypot(*brush.placement[:2])
    shape = [(side >> shift) + 1 for side, shift in zip(wanted.shape, shifts, strict=True)]
    squares = np.ravel_multi_index((rows >> shifts[0], cols >> shifts[1]), shape)
    missed = np.bincount(squares, minlength=math.prod(shape)).astype(np.int32).reshape(shape)
    within = math.ceil((brush.reach + leg / 2) / 2**SQUARE)
    entries = 2 * MOST_PIECES * annealing.MOST_CHORDS * (int(2 * (leg + brush.reach)) + 4)
    return Tally(
        np.ascontiguousarray(wanted),
        np.zeros(wanted.shape, np.int16),
        missed,
        ndimage.maximum_filter(missed > 0, 2 * within + 1),
        np.zeros((entries, 7), np.int64),
    )
