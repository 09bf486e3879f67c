"""The coverage level Z of every coverable cell."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask, Window
from epc_coverage.compiled import hot_loop, inlined
from epc_coverage.coverage.footprint import Sizes, Step, reach, step_of, tool_of
from epc_coverage.coverage.sample_points import CENTRES, sample_offsets
from epc_coverage.geometry.pose import Pose
from epc_coverage.world.site import Site

# An exponent and its power.
_Decay = tuple[float, float]


class CoverageField:
    """A cell's decay is worked out when it is swept or read, so a step costs only its footprint."""

    def __init__(self, site: Site, by_area: bool = False) -> None:
        """A score goes `by_area`. The robots know only the centres, or they would aim at points."""
        offsets = site.derived(sample_offsets) if by_area else CENTRES
        demand, size = site.demand, site.cells.size
        self._cell_index, self._every_index = site.cell_index, np.arange(size, dtype=np.int32)
        # Each cell's level just after it was last swept, and when that was.
        level, self.swept_at = np.zeros(size), np.full(size, -np.inf)
        # The longest that each had waited when it was swept; a first visit counts from time 0.
        self.longest_wait = np.zeros(size)
        # The integral over time of how long each had waited, up to its last sweep.
        self.waited = np.zeros(size)
        # When each was first swept since a reader last made this infinite.
        self.first_swept_at = np.full(size, np.inf)
        # When each was last set from outside, as by a spill. No earlier sweep counts any more.
        self._set_at = np.full(size, -np.inf)
        self._state = level, self.swept_at, demand.decay_rate
        gain = demand.target, demand.importance, site.scenario.gain == "uniform"
        # Only the pages that a step fills take up memory.
        scratch = np.empty(size, np.int32), np.empty(size)
        history = self.longest_wait, self.waited, self.first_swept_at, self._set_at
        # Gathered once: at every step, that would take longer than the sweep.
        self._arguments = [
            (
                robot.production,
                *tool_of(site, robot, offsets),
                *scratch,
                *history,
                *self._state,
                *gain,
            )
            for robot in site.scenario.robots
        ]

    def sweep(self, robot: int, start: Pose, end: Pose, time: float, seconds: float) -> None:
        """Credit a step of `seconds` that ended at `time`."""
        _sweep(step_of(start, end), time, seconds, *self._arguments[robot])

    def set_levels(self, indices: Ints | Mask, levels: Floats | float, time: float) -> None:
        """As if the cells had been left at these levels just now: by a spill, say."""
        self._state[0][indices], self.swept_at[indices] = levels, time
        self._set_at[indices] = time

    def export(self, time: float) -> tuple[Floats, Floats]:
        """Each cell's level when it was last swept, and the seconds since; infinite for never."""
        return self._state[0].copy(), time - self.swept_at

    def restore(self, indices: Ints, levels: Floats, ages: Floats, time: float) -> None:
        """What `export` gave for some cells at `time`."""
        self._state[0][indices], self.swept_at[indices] = levels, time - ages
        # A sweep leaves more than nothing, so a cell at 0 was marked as dirty.
        self._set_at[indices] = np.where(levels == 0, time - ages, -np.inf)

    def take_over(self, other: CoverageField, sources: Ints) -> None:
        """Each cell gets the state of the other field's cell that `sources` names, if not -1."""
        known = sources >= 0
        for own, others in zip(self._per_cell(), other._per_cell(), strict=True):
            own[known] = others[sources[known]]

    def _per_cell(self) -> tuple[Floats, ...]:
        history = self.longest_wait, self.waited, self.first_swept_at, self._set_at
        return self._state[0], self.swept_at, *history

    def levels(self, time: float, indices: Ints | slice = slice(None)) -> Floats:
        if isinstance(indices, slice):
            indices = self._every_index[indices]
        levels = np.empty(indices.shape)
        _read(float(time), indices.reshape(1, -1), *self._state, levels.reshape(1, -1))
        return levels

    def waited_until(self, time: float) -> Floats:
        """Per cell, the integral from 0 to `time` of the time since its last visit, or since 0."""
        return np.asarray(self.waited + (time - self.swept_at.clip(0, time)) ** 2 / 2)

    def image(self, time: float, window: Window) -> Floats:
        """The levels over a window of the map, as float32; NaN where nothing is coverable."""
        indices = self._cell_index[window]
        image = np.empty(indices.shape, np.float32)
        _read(float(time), indices, *self._state, image)
        return image


@hot_loop
def _sweep(
    step: Step,
    time: float,
    seconds: float,
    production: float,
    indices: Ints,
    offsets: Floats,
    room: Ints,
    fans: Floats,
    sizes: Sizes,
    outline: Floats,
    found: Ints,
    strengths: Floats,
    longest_wait: Floats,
    waited: Floats,
    first_swept_at: Floats,
    set_at: Floats,
    level: Floats,
    swept_at: Floats,
    decay_rate: Floats,
    target: Floats,
    importance: Floats,
    uniform: bool,
) -> None:
    count = reach(step, indices, offsets, room, fans, sizes, outline, found, strengths)
    most, lack, weight, decay = production * seconds, 0.0, 0.0, (0.0, 1.0)
    for k in range(count):
        # Unsigned, which spares the test for an index from the end.
        index = np.uint32(found[k])
        strength = strengths[k] = 0.0 if time < set_at[index] else strengths[k]
        last = swept_at[index]
        now, decay = _decayed(level[index], decay_rate[index], time - last, decay)
        wait = max(time - max(last, 0.0), 0.0)
        longest_wait[index] = max(longest_wait[index], wait)
        waited[index] += wait * wait / 2
        swept_at[index], first_swept_at[index] = max(time, last), min(time, first_swept_at[index])
        if uniform:
            lack += importance[index] * (target[index] - now) * strength
            weight += importance[index] * strength**2
        elif strength:
            now += min(max(target[index] - now, 0.0), most * strength)
        level[index] = now
    if weight > 0:
        # The paper's eq. 4: the one gain that leaves the least squared lack.
        gain = min(max(lack / weight, 0.0), most)
        for k in range(count):
            level[found[k]] += gain * strengths[k]


@hot_loop
def _read(
    time: float, indices: Ints, level: Floats, swept_at: Floats, decay_rate: Floats, out: Floats
) -> None:
    decay = 0.0, 1.0
    for row in range(indices.shape[0]):
        for col in range(indices.shape[1]):
            index = indices[row, col]
            if index < 0:
                out[row, col] = np.nan
            else:
                age = time - swept_at[index]
                out[row, col], decay = _decayed(level[index], decay_rate[index], age, decay)


@inlined
def _decayed(level: float, rate: float, age: float, last: _Decay) -> tuple[float, _Decay]:
    """Neighbours were mostly swept in the same step, so the last cell's factor often serves."""
    exponent = -rate * max(age, 0.0)
    decay = last if exponent == last[0] else (exponent, math.exp(exponent))
    return level * decay[1], decay
