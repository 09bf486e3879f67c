import numpy as np
import pytest
from support.oracles import centres, cluttered_floor, distance_to_segment, distances, wall_centres

from epc_coverage.geometry.clearance import clearance, wall_distance_at
from epc_coverage.world.cell_classes import wall_distances

ORIGIN = (-1.3, 0.4)
FRAME = (*ORIGIN, 0.05)


@pytest.mark.parametrize("seed", range(4))
def test_room_matches_brute_force(seed):
    free = np.pad(cluttered_floor(seed), ((3, 0), (0, 2)))
    wall_distance = wall_distances(free, 0.05)
    assert wall_distance[free] == pytest.approx(
        distances(centres(free), wall_centres(free)).min(1) - 0.025
    )
    assert (wall_distance[~free] < 0).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_clearance_of_a_segment_matches_brute_force(seed):
    free, random = cluttered_floor(seed, boxes=4), np.random.default_rng(seed)
    wall_distance, walls = (
        wall_distances(free, 0.05).astype(np.float32),
        wall_centres(free, origin=ORIGIN),
    )
    for _ in range(300):
        start, towards = ORIGIN + random.random((2, 2)) * (2.8, 2.2)
        end = start + (towards - start) * random.choice([0, 0.05, 1])
        enough = random.uniform(0.05, 0.6)
        expected = min(distance_to_segment(walls, start, end).min() - 0.025, enough)
        assert clearance(wall_distance, FRAME, *start, *end, enough) == pytest.approx(
            expected, abs=1e-6
        )


def test_outside_the_image_is_wall():
    wall_distance = wall_distances(np.ones((9, 9), bool), 0.05).astype(np.float32)
    assert wall_distance_at(wall_distance, FRAME, -1.3 + 0.225, 0.4 + 0.225) == pytest.approx(0.225)
    assert wall_distance_at(wall_distance, FRAME, -1.301, 0.6) < 0
    assert clearance(wall_distance, FRAME, 5.0, 5.0, 5.1, 5.0, 0.2) < 0.02
