from fractions import Fraction

import numpy as np
import pytest
from scipy import ndimage

from epc_coverage.geometry.grid import Grid
from epc_coverage.geometry.rasterise import cells_under, line_cells, overlapped_cells

GRID = Grid((8, 10), 0.05, (-1.3, 2.1))


def in_metres(points):
    return tuple((-1.3 + 0.05 * float(x), 2.1 + 0.05 * float(y)) for x, y in points)


def random_points(seed, count):
    """In thirds of a cell, so that many lie on borders and corners, and some off the grid."""
    thirds = np.random.default_rng(seed).integers(-6, 36, (count, 2)).tolist()
    return [(Fraction(x, 3), Fraction(y, 3)) for x, y in thirds]


def clipped(points, row, col):
    """What lies within a cell, exactly, by Sutherland and Hodgman."""
    for axis, limit, sign in ((0, col, 1), (0, col + 1, -1), (1, row, 1), (1, row + 1, -1)):
        kept = []
        for a, b in zip(points, points[1:] + points[:1], strict=True):
            here, there = sign * (a[axis] - limit), sign * (b[axis] - limit)
            if here >= 0:
                kept.append(a)
            if here * there < 0:
                part = here / (here - there)
                kept.append(tuple(p + part * (q - p) for p, q in zip(a, b, strict=True)))
        points = kept
    return points


def has_area(points):
    pairs = zip(points, points[1:] + points[:1], strict=True)
    return sum(ax * by - bx * ay for (ax, ay), (bx, by) in pairs) != 0


def each_cell(judge):
    return np.reshape([judge(*cell) for cell in np.ndindex(GRID.shape)], GRID.shape)


def test_a_triangle_takes_the_cells_that_it_shares_area_with():
    for seed in range(60):
        if has_area(corners := random_points(seed, 3)):
            expected = each_cell(lambda *cell, shape=corners: has_area(clipped(shape, *cell)))
            assert np.array_equal(overlapped_cells(in_metres(corners), GRID), expected), seed


def test_a_box_on_the_borders_of_cells_does_not_grow():
    assert overlapped_cells(in_metres([(1, 2), (7, 2), (7, 5), (1, 5)]), GRID).sum() == 18


def test_a_line_takes_the_cells_that_it_enters_and_none_that_it_does_not_touch():
    for seed in range(60):
        ends = random_points(seed, 2)
        cells = line_cells(in_metres(ends), GRID)
        for row, col in np.ndindex(GRID.shape):
            if not (part := clipped(ends, row, col)):
                assert not cells[row, col], seed
            elif all(sum(axis) / len(part) % 1 for axis in zip(*part, strict=True)):
                assert cells[row, col], seed


@pytest.mark.parametrize(
    "ends", [[(0, 0), (8, 8)], [(9, 0), (1, 8)], [(0, 3), (10, 3)], [(4, 0), (4, 8)]]
)
def test_nothing_slips_through_a_line_along_borders_or_through_corners(ends):
    assert ndimage.label(~line_cells(in_metres(ends), GRID), np.ones((3, 3)))[1] == 2


@pytest.mark.parametrize("size", [10, 20, 50, 120])
@pytest.mark.parametrize("shift", [0, 35, -50])
def test_a_mask_takes_the_cells_that_it_shares_area_with(size, shift):
    """In whole millimetres, an overlap is exact."""
    marked = np.random.default_rng(size).random((9, 7)) < 0.15
    source = Grid(marked.shape, size / 1000, (-1.3 + shift / 1000, 2.1 + shift / 1000))
    lows = np.argwhere(marked) * size + shift
    expected = each_cell(
        lambda *cell: (abs(2 * lows + size - 100 * np.array(cell) - 50) < size + 50).all(1).any()
    )
    assert np.array_equal(cells_under(marked, source, GRID), expected)
