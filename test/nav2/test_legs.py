import itertools

import numpy as np
import pytest

from epc_coverage.planning.legs import LONGEST_LEG, Legs
from epc_coverage.planning.paths import arc_lengths, subdivided


def cut(path):
    points = subdivided(np.array(path, float), 0.025)
    legs, ends = Legs(points), [0]
    while ends[-1] < len(points) - 1:
        ends.append(legs.end_of_leg(ends[-1], tuple(points[ends[-1]])))
        assert ends[-1] > ends[-2]
    return [points[first : last + 1] for first, last in itertools.pairwise(ends)]


def test_a_leg_ends_at_the_tip_of_a_reversal_but_not_at_a_gentle_bend():
    legs = cut([(0, 0), (0.5, 0), (1, 0.3), (0.4, -0.05)])
    assert [leg[-1].tolist() for leg in legs] == [[1, 0.3], [0.4, -0.05]]


def test_a_single_point_is_a_leg():
    assert Legs(np.array([[1.0, 2.0]])).end_of_leg(0, (1.0, 2.1)) == 0


@pytest.mark.parametrize("seed", range(20))
def test_legs_are_short_and_approach_their_end_once(seed):
    random = np.random.default_rng(seed)
    headings = np.cumsum(random.normal(0.3, random.uniform(0.1, 1.5), 80))
    steps = random.uniform(0.02, 0.3, (80, 1)) * np.column_stack(
        [np.cos(headings), np.sin(headings)]
    )
    for leg in cut(np.cumsum(steps, axis=0)):
        lengths = arc_lengths(leg)
        assert lengths[-1] <= LONGEST_LEG + 1e-9
        near_the_end = np.hypot(*(leg - leg[-1]).T) < 0.1
        assert lengths[-1] - lengths[near_the_end].min() <= 0.5 + 1e-9
