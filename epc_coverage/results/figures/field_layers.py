"""The replay's layers as pictures of the floor. painting.js paints the page's alike."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.lines import Line2D

from epc_coverage.arrays import Floats, Ints
from epc_coverage.results.drawing.colours import Colour, robot_colour
from epc_coverage.results.drawing.raster import Raster
from epc_coverage.results.figures.floor_sheet import FloorSheet
from epc_coverage.results.figures.options import COVERAGE, DEADLINES
from epc_coverage.results.figures.sheet import Scale
from epc_coverage.results.page import scales
from epc_coverage.results.page.pictures import Picture, borders, deadlines
from epc_coverage.results.replay.field_frames import FieldFrames
from epc_coverage.results.scoring.score import SAME_TIME, Score
from epc_coverage.world.site import Site

_BORDER, _PLAIN, _OVERDUE, _FIRST_SHADE = range(1, 5)
_ROUNDING_S = 0.01


class Field(NamedTuple):
    """At one time, per shown pixel of a raster."""

    levels: Floats
    # Since the last visit; infinite before the first.
    ages: Floats


def final_field(score: Score, raster: Raster) -> Field:
    indices = raster.shown_indices
    return Field(score.final_levels()[indices], score.end - score.field.swept_at[indices])


def replayed_fields(site: Site, field: FieldFrames, times: Iterable[float]) -> Iterator[Field]:
    """At rising times. Between two frames, only the last visit to a pixel is known."""
    rates = site.demand.decay_rate[field.raster.shown_indices]
    swept_at, left, played = np.full(rates.size, -np.inf), np.zeros(rates.size), 0
    for time in times:
        for frame in field.frames[played:]:
            due = frame.swept_at <= time + SAME_TIME
            swept_at[frame.pixels[due]] = frame.swept_at[due]
            left[frame.pixels[due]] = frame.levels[due]
            if frame.time > time:
                break
            played += 1
        ages = time - swept_at
        yield Field(left * np.exp(-rates * np.where(left > 0, ages, 0)), ages)


class Painter:
    """Paints one layer."""

    def __init__(self, site: Site, raster: Raster, layer: str) -> None:
        self._raster, self._layer, indices = raster, layer, raster.shown_indices
        self._targets, self._deadlines = site.demand.target[indices], deadlines(site)[indices]
        fleet = [robot_colour(number) for number in range(len(site.scenario.robots))]
        self._shades = {COVERAGE: scales.LEVELS, DEADLINES: scales.DEADLINE_USED}.get(layer, fleet)
        self.palette: list[Colour] = [scales.WALL, scales.UNOWNED, scales.OVERDUE, *self._shades]

    def paint(self, field: Field, owners: Ints) -> Picture:
        """`owners` is per pixel."""
        shown = self._raster.cell_index >= 0
        kinds = np.zeros(shown.shape, np.uint8)
        kinds[shown] = self._kinds(field, owners[shown])
        kinds[borders(owners)] = _BORDER
        return Picture(self._raster, kinds, self.palette)

    def explain(self, sheet: FloorSheet, has_borders: bool) -> None:
        """Adds the layer's scale and keys."""
        if self._layer == COVERAGE:
            sheet.scale = Scale(self._shades, 100, "coverage level (% of target)")
        elif self._layer == DEADLINES:
            sheet.scale = Scale(self._shades, 100, "time since a visit (% of deadline)")
            sheet.add_swatch("overdue or never visited", scales.OVERDUE)
            if np.isinf(self._deadlines).any():
                sheet.add_swatch("no deadline", scales.UNOWNED)
        else:
            sheet.add_swatch("nobody's", scales.UNOWNED)
        if has_borders:
            sheet.keys["border of regions"] = Line2D([], [], color=scales.WALL)

    def _kinds(self, field: Field, owners: Ints) -> Ints:
        if self._layer == COVERAGE:
            return self._shade(field.levels / self._targets)
        if self._layer == DEADLINES:
            is_late = field.ages > self._deadlines + _ROUNDING_S
            used = np.where(np.isinf(field.ages), 0, field.ages) / self._deadlines
            shades = np.where(is_late, _OVERDUE, self._shade(used))
            return np.where(np.isinf(self._deadlines), _PLAIN, shades)
        return np.where(owners > 0, owners.astype(int) + _FIRST_SHADE - 1, _PLAIN)

    def _shade(self, shares: Floats) -> Ints:
        steps = np.round(shares.clip(0, 1) * (len(self._shades) - 1))
        return np.asarray(_FIRST_SHADE + steps.astype(int))
