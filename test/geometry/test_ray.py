import math

import numpy as np
import pytest

from epc_coverage.geometry.ray import cast_ray
from epc_coverage.world.cell_classes import wall_distances


class Counted:
    """A corridor three cells wide, in which no ray can take long strides."""

    def __init__(self, is_upright):
        free = np.ones((40, 3) if is_upright else (3, 40), bool)
        self._distances, self.shape, self.lookups = wall_distances(free, 1.0), free.shape, 0

    def __getitem__(self, cell):
        self.lookups += 1
        assert self.lookups < 100, "the ray has stalled"
        return self._distances[cell]


@pytest.mark.parametrize("is_upright", [False, True])
@pytest.mark.parametrize("across", [1.0, math.nextafter(1, 0), math.nextafter(2, 3)])
@pytest.mark.parametrize("slope", [0.0, 1e-16, -1e-16, 1e-12, -1e-12, 1e-8, -1e-8])
def test_a_ray_along_the_border_of_two_cells_takes_a_step_for_each(is_upright, across, slope):
    ray = (across, 0.5, slope, 1.0) if is_upright else (0.5, across, 1.0, slope)
    metres, axis = cast_ray.py_func(Counted(is_upright), (0.0, 0.0, 1.0), *ray, 100.0)
    assert (metres, axis) == (pytest.approx(39.5, abs=1e-3), is_upright)
