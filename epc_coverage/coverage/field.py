"""The coverage level Z of every coverable cell."""

from __future__ import annotations

import math

import numpy as np

from epc_coverage.arrays import Floats, Ints, Window
from epc_coverage.compiled import compiled
from epc_coverage.coverage.footprint import Footprint
from epc_coverage.world.pose import Pose
from epc_coverage.world.site import Site


class CoverageField:
    """A cell's decay is worked out when it is swept or read, so a step costs only its footprint."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._footprints = [Footprint(site, robot) for robot in site.scenario.robots]
        self._uniform = site.scenario.gain == "uniform"
        # Each cell's level just after it was last swept, and when that was.
        self._level = np.zeros(site.cells.size)
        self.swept_at = np.full(site.cells.size, -np.inf)

    def sweep(self, robot: int, start: Pose, end: Pose, time: float, seconds: float) -> None:
        """Credit a step of `seconds` that ended at `time`."""
        demand = self._site.demand
        _dose(
            self._footprints[robot].swept(start, end),
            self._level,
            self.swept_at,
            demand.target,
            demand.decay_rate,
            demand.importance,
            time,
            self._site.scenario.robots[robot].production * seconds,
            self._uniform,
        )

    def levels(self, time: float, slots: Ints | slice = slice(None)) -> Floats:
        age = np.maximum(time - self.swept_at[slots], 0)
        return np.asarray(self._level[slots] * np.exp(-self._site.demand.decay_rate[slots] * age))

    def image(self, time: float, window: Window) -> Floats:
        """The levels over a window of the map, as float32; NaN where nothing is coverable."""
        slots = self._site.slots[window]
        coverable = slots >= 0
        image = np.full(slots.shape, np.nan, np.float32)
        image[coverable] = self.levels(time, slots[coverable])
        return image


@compiled
def _dose(
    slots: Ints,
    level: Floats,
    swept_at: Floats,
    target: Floats,
    decay_rate: Floats,
    importance: Floats,
    time: float,
    most: float,
    uniform: bool,
) -> None:
    lack, weight = 0.0, 0.0
    for slot in slots:
        level[slot] *= math.exp(-decay_rate[slot] * max(time - swept_at[slot], 0.0))
        swept_at[slot] = max(time, swept_at[slot])
        lack += importance[slot] * (target[slot] - level[slot])
        weight += importance[slot]
    mean_lack = lack / weight if weight > 0 else 0.0
    for slot in slots:
        wanted = mean_lack if uniform else target[slot] - level[slot]
        level[slot] += min(max(wanted, 0.0), most)
