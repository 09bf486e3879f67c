"""Judges true poses by plain geometry, without the package's own footprints or distances."""

import itertools

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

# A body that leans on something stays about a millimetre in or out of it.
TOUCHING = 0.005


def wall_gap(site, robot, path):
    """The least room between the body and any wall cell's square."""
    solid, cell = ~np.pad(site.free, 1), site.grid.cell
    rows, cols = np.nonzero(solid & ndimage.binary_dilation(~solid, np.ones((3, 3))))
    squares = (np.column_stack([cols, rows]) - 0.5) * cell + site.grid.origin
    beyond = (np.maximum(abs(squares - point) - cell / 2, 0) for point in path)
    return min(np.hypot(*offsets.T).min() for offsets in beyond) - robot.radius


def robot_gap(robots, truths):
    """The least room between two bodies. `truths` have rows of time, x, y and yaw."""

    def gap(one, truth, other, others):
        x, y = (np.interp(truth[:, 0], others[:, 0], others[:, axis]) for axis in (1, 2))
        return np.hypot(truth[:, 1] - x, truth[:, 2] - y).min() - one.radius - other.radius

    pairs = itertools.combinations(zip(robots, truths, strict=True), 2)
    return min(gap(*one, *other) for one, other in pairs)


def visited(site, robot, path):
    """A mask of the coverable cells whose centres the tool has reached."""
    rows, cols = np.nonzero(site.coverable)
    centres = (np.column_stack([cols, rows]) + 0.5) * site.grid.cell + site.grid.origin
    reached = site.coverable.copy()
    reached[rows, cols] = KDTree(path).query(centres)[0] <= robot.coverage_radius
    return reached
