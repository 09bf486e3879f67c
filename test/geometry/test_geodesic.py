import math

import numpy as np
import pytest
from support.oracles import centres, cluttered_floor, dijkstra

from epc_coverage.geometry.geodesic import geodesic_distance
from epc_coverage.geometry.grid import Grid


def march(passable, x, y):
    """In cells."""
    return (
        geodesic_distance(Grid(passable.shape, 0.1, (-2, 5)), passable, x / 10 - 2, y / 10 + 5) * 10
    )


@pytest.mark.parametrize("source", [(30.5, 20.5), (30.02, 20.9), (0.1, 0.1)])
def test_in_the_open_it_is_the_straight_line(source):
    room = np.ones((50, 70), bool)
    straight = np.hypot(*(centres(room, 1) - source).T)
    assert march(room, *source).ravel() == pytest.approx(straight, abs=0.5)


def test_it_bends_round_the_end_of_a_wall():
    room = np.ones((60, 61), bool)
    room[:40, 30] = False
    taut = 2 * math.hypot(19.5, 29.5) + 1
    assert march(room, 10.5, 10.5)[10, 50] == pytest.approx(taut, rel=0.04)


@pytest.mark.parametrize("seed", range(5))
def test_among_walls_it_is_close_to_dijkstra(seed):
    free = cluttered_floor(seed, boxes=14)
    row, col = np.random.default_rng(seed).choice(np.argwhere(free))
    found, steps = march(free, col + 0.5, row + 0.5), dijkstra(free, (row, col))
    reached = np.isfinite(steps)
    assert np.array_equal(np.isfinite(found), reached)
    # Eight directions overstate a straight line by up to 8.3%, and cut corners.
    assert (found[reached] >= steps[reached] / 1.083 - 0.5).all()
    assert (found[reached] <= steps[reached] * 1.1 + 2).all()


def test_in_noise_it_reaches_exactly_the_8_connected_piece():
    random = np.random.default_rng(0)
    for _ in range(300):
        free = random.random(random.integers(1, 12, 2)) < 0.45
        row, col = random.integers(free.shape)
        free[row, col] = True
        found = march(free, col + random.uniform(0.001, 0.999), row + random.uniform(0.001, 0.999))
        assert np.array_equal(np.isfinite(found), np.isfinite(dijkstra(free, (row, col))))
        assert found.min() >= 0


@pytest.mark.parametrize("flip", [1, -1])
def test_it_passes_a_chain_of_diagonal_pinches(flip):
    found = march(np.eye(20, dtype=bool)[:, ::flip], 0.5 if flip == 1 else 19.5, 0.5)[:, ::flip]
    assert (np.diff(found.diagonal()) > 0).all()
    assert 19 * math.sqrt(2) - 0.5 <= found[-1, -1] <= 2 * 19 + 0.5
