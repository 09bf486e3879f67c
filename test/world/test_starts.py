import math
import re
from itertools import combinations

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site

from epc_coverage.errors import InputError

ROOM = floor_plan(4, 3, walls=[(2, 1, 2.5, 2)])
# A bay 0.4 m wide, which a robot fits without its margin, and a room behind its end wall.
BAY = floor_plan(6, 2, free=[(0, 0, 2, 2), (2, 0.8, 3.5, 1.2), (3.55, 0, 6, 2)])


def test_a_dock_off_the_floor_joins_the_floor_beside_it(tmp_path):
    site = make_site(tmp_path, BAY, robots=fleet_at((2.25, 1.0)))
    assert site.scenario.robots[0].start == (2.25, 1.0, 0.0)
    assert not site.floor[20, 45]
    assert site.floor[20, 20]
    assert not site.floor[20, 100]


@pytest.mark.parametrize("x", [2.6, 3.32])
def test_a_dock_too_far_through_free_cells_is_refused(tmp_path, x):
    # The second is under 0.5 m from the other room's floor, but through a wall.
    with pytest.raises(InputError, match=r"more than 0\.5 m from floor"):
        make_site(tmp_path, BAY, robots=fleet_at((x, 1.0)))


def test_a_dock_does_not_reach_the_floor_through_a_diagonal_wall(tmp_path):
    rows, cols = np.indices((60, 60))
    free = (cols > rows) | ((rows > cols) & (rows < cols + 9))
    robots = fleet_at((1.425, 1.625), radius=0.1)
    with pytest.raises(InputError, match=r"more than 0\.5 m from floor"):
        make_site(tmp_path, free, robots=robots, margin=0.1)


@pytest.mark.parametrize(
    ("start", "problem"),
    [
        ((2.2, 1.5), "is inside a wall"),
        ((-1, 1), "is outside the map"),
        ((1.85, 1.5), "touches a wall"),
        ((0.15, 2), "touches a wall"),
        ((1.3, 1), "touches tb1"),
    ],
)
def test_a_bad_start_is_refused_with_a_spot_that_works(tmp_path, start, problem):
    with pytest.raises(InputError, match=rf"robots\[1\]\.start: tb2 .* {problem}") as caught:
        make_site(tmp_path, ROOM, robots=fleet_at((1, 1), start))
    spot = tuple(map(float, re.search(r"spot is \[(.*), (.*)\]", str(caught.value)).groups()))
    site = make_site(tmp_path, ROOM, robots=fleet_at((1, 1), spot))
    assert site.floor[site.grid.cell_at(*spot)]
    assert math.dist(spot, start) < (1.35 if start[0] < 0 else 0.55)


@pytest.mark.parametrize("seed", range(3))
def test_placed_robots_are_on_the_floor_and_apart(tmp_path, seed):
    robots = [{"name": f"r{n}"} for n in range(15)] + fleet_at((1, 1, 0.5))
    site = make_site(tmp_path, ROOM, robots=robots, seed=seed)
    starts = [robot.start for robot in site.scenario.robots]
    assert starts[-1] == (1, 1, 0.5)
    assert all(site.floor[int(y / 0.05), int(x / 0.05)] for x, y, _ in starts)
    assert min(math.dist(a[:2], b[:2]) for a, b in combinations(starts, 2)) > 2 * 0.177


def test_each_robot_of_a_crowd_takes_the_first_drawn_cell_that_is_clear(tmp_path):
    site = make_site(tmp_path, floor_plan(7, 6), robots=[{"name": f"r{n}"} for n in range(110)])
    spots, expected = site.grid.centres(*np.nonzero(site.floor)), []
    gap = 2 * site.scenario.robots[0].radius + 0.1
    spots = spots[np.random.default_rng(0).permutation(len(spots))]
    for _ in range(110):
        expected.append(tuple(spots[0]))
        spots = spots[np.hypot(*(spots - spots[0]).T) >= gap]
    assert [robot.start[:2] for robot in site.scenario.robots] == expected


def test_the_seed_decides_the_places(tmp_path):
    first, again, other = (make_site(tmp_path, ROOM, seed=s).scenario.robots for s in (1, 1, 2))
    assert first == again != other


def test_the_fleet_size_that_a_refusal_advises_fits(tmp_path):
    robots = [{"name": f"r{n}"} for n in range(30)]
    with pytest.raises(InputError, match="30 robots do not fit") as caught:
        make_site(tmp_path, floor_plan(2, 2), robots=robots)
    most = int(re.search(r"at most (\d+)", str(caught.value))[1])
    assert len(make_site(tmp_path, floor_plan(2, 2), robots=robots[:most]).scenario.robots) > 5
