"""The samples that stand for a floor's area in a tour."""

import numpy as np
import pytest

from epc_coverage.planning.tours.raster import UNSHADED
from epc_coverage.planning.tours.samples import (
    sample_area,
    sample_brush,
    samples_in,
    widened,
)
from epc_coverage.world.cell_classes import inner_cells


@pytest.mark.parametrize("angle", [0.7, 1.0, -0.2])
@pytest.mark.parametrize("reach", [1.8, 3.7, 12.0])
def test_the_samples_add_up_to_the_area_of_the_inner_cells(reach, angle):
    floor = np.zeros((150, 200), bool)
    floor[10:140, 5:120] = floor[30:60, 120:195] = True
    brush, inner = sample_brush(floor.shape, UNSHADED, reach, angle), inner_cells(floor)
    area = samples_in(brush, inner).sum() * sample_area(brush)
    assert area == pytest.approx(inner.sum(), rel=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_a_lone_cell_does_not_fall_between_the_samples(seed):
    floor, wanted = np.ones((40, 40), bool), np.zeros((40, 40), bool)
    wanted[tuple(np.random.default_rng(seed).integers(3, 37, 2))] = True
    cells = widened(wanted, inner_cells(floor))
    assert samples_in(sample_brush(floor.shape, UNSHADED, 7.5, 0.7), cells).any()


def test_only_points_and_lines_are_widened():
    wanted = np.zeros((40, 40), bool)
    wanted[5:15, 5:15] = wanted[30, 10:30] = True
    added = widened(wanted, np.ones((40, 40), bool)) & ~wanted
    assert not added[:25].any()
    assert added.sum() == 3 * 22 - 20
