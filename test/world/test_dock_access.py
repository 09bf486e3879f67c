import math

import pytest
from support.floors import floor_plan, make_site

from epc_coverage.world.added_docks import site_with_fleet

DOWN = -math.pi / 2
# A dead end that is 0.9 m wide, along the bottom wall.
NOOK = [(0, 0.9, 3, 1.0)]


def warnings_for(folder, docks, walls=()):
    robots = [{"name": f"tb{n}", "dock": list(dock)} for n, dock in enumerate(docks, 1)]
    site = make_site(folder, floor_plan(6, 4, walls=walls), robots=robots)
    return [warning.partition(" at [")[0] for warning in site.warnings]


@pytest.mark.parametrize("spacing", [0.37, 0.45, 0.6, 1.0])
def test_a_row_of_docks_is_fine(tmp_path, spacing):
    assert warnings_for(tmp_path, [(0.3 + spacing * n, 0.19, DOWN) for n in range(5)]) == []


@pytest.mark.parametrize("spacing", [0.5, 1.0])
def test_so_is_a_row_without_yaws(tmp_path, spacing):
    assert warnings_for(tmp_path, [(0.3 + spacing * n, 0.19) for n in range(5)]) == []


def test_so_are_the_docks_that_are_added_for_more_robots(tmp_path):
    site = make_site(
        tmp_path, floor_plan(6, 4, walls=NOOK), robots=[{"name": "a", "dock": [0.3, 0.45, math.pi]}]
    )
    assert site_with_fleet(site.scenario, 6).warnings == ()


@pytest.mark.parametrize(
    ("docks", "walls"),
    [
        ([(0.3, 0.45, math.pi), (2.5, 0.4), (5, 3.8)], NOOK),
        ([(0.3, 0.45), (1.0, 0.45)], NOOK),
        ([(3, 0.19, DOWN), (3.1, 0.7)], ()),
    ],
    ids=["far up a dead end", "next in a dead end", "on the last stretch"],
)
def test_a_dock_that_shuts_another_in_is_named(tmp_path, docks, walls):
    expected = "On its dock, tb2 may shut tb1 out of its dock"
    assert warnings_for(tmp_path, docks, walls) == [expected]


def test_two_may_close_a_way_together(tmp_path):
    docks, wide_nook = [(0.3, 0.7, math.pi), (2.5, 0.3), (2.5, 1.1)], [(0, 1.4, 3, 1.5)]
    expected = "On their docks, tb2 and tb3 may shut tb1 out of its dock"
    assert warnings_for(tmp_path, docks, wide_nook) == [expected]
