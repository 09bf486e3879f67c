"""What each coverable cell asks for, painted from the scenario's values and zones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.errors import InputError
from epc_coverage.geometry.grid import Grid
from epc_coverage.scenario.image_file import read_grey
from epc_coverage.scenario.model import Gradient, Scenario, Shading
from epc_coverage.world.zone_cells import zone_cells


@dataclass(frozen=True)
class Demand:
    """One entry per coverable cell. `decay_rate` is per second."""

    target: Floats
    decay_rate: Floats
    importance: Floats
    every: Floats
    workload: Floats

    def of(self, indices: Ints) -> Demand:
        return Demand(*(values[indices] for values in vars(self).values()))


def paint_demand(scenario: Scenario, grid: Grid, cells: Ints, by_centres: bool = False) -> Demand:
    """`cells` are flat indices into the grid."""

    def painted(key: str) -> Floats:
        return _paint(scenario, key, grid, cells)

    layers = {key: painted(key) for key in ("target", "importance", "every")}
    if scenario.decay is None:
        rate = np.log(2) / painted("half_life")
    else:
        rate = -np.log(painted("decay")) / scenario.step
    for zone in scenario.zones:
        inside = zone_cells(zone, grid, by_centres).ravel()[cells]
        for key, layer in layers.items():
            if getattr(zone, key) is not None:
                layer[inside] = getattr(zone, key)
        if zone.half_life is not None:
            rate[inside] = np.log(2) / zone.half_life
        if zone.decay is not None:
            rate[inside] = -np.log(zone.decay) / scenario.step
    layers["importance"][without_tools(scenario, grid).ravel()[cells]] = 0.0
    workload = layers["importance"] * -np.expm1(-rate * scenario.step) * layers["target"]
    return Demand(decay_rate=rate, workload=workload, **layers)


def without_tools(scenario: Scenario, grid: Grid) -> Mask:
    """The cells that are only crossed, with the tool off."""
    cells = np.zeros(grid.shape, bool)
    for zone in scenario.zones:
        if zone.tool is not None:
            cells[zone_cells(zone, grid)] = not zone.tool
    return cells


def _paint(scenario: Scenario, key: str, grid: Grid, cells: Ints) -> Floats:
    value = getattr(scenario, key)
    if isinstance(value, Gradient):
        height = (cells // grid.shape[1] + 0.5) / grid.shape[0]
        return value.bottom + (value.top - value.bottom) * height
    if isinstance(value, Shading):
        grey, _ = read_grey(value.image, scenario.source, f"{key}.image")
        if grey.shape != grid.shape:
            raise InputError(
                scenario.source,
                f"{key}.image",
                f"{value.image.name} has {grey.shape[1]} x {grey.shape[0]} pixels",
                f"Make it the map's size, {grid.shape[1]} x {grid.shape[0]}.",
            )
        return value.black + (value.white - value.black) * (grey.ravel()[cells] / 255)
    return np.full(cells.size, float(value))
