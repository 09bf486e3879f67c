import numpy as np
import pytest
from support.floors import PAPER_MAPS, fleet_at, floor_plan, make_site, paper_site
from support.regions import (
    assert_each_floor_cell_has_one_owner,
    count_disconnected,
    split,
    spread_of,
    workloads,
)

from epc_coverage.partition import LAWS

EQUALISING = [name for name in LAWS.names if name != "voronoi"]


@pytest.mark.parametrize("name", PAPER_MAPS)
@pytest.mark.parametrize("law", ["weights", "generators"])
@pytest.mark.slow
def test_the_papers_laws_reach_five_percent(name, law):
    site = paper_site(name, law=law).with_starts(1)
    outcomes = split(site)
    assert_each_floor_cell_has_one_owner(site, outcomes)
    assert spread_of(site, outcomes) <= 0.05
    assert not outcomes[0].shortfall


@pytest.mark.slow
def test_moving_generators_leaves_fewer_regions_in_pieces():
    def broken(law):
        site = paper_site("maze", law=law)
        return sum(count_disconnected(split(site.with_starts(seed))) for seed in range(4))

    assert broken("generators") < broken("weights")


@pytest.mark.parametrize("law", EQUALISING)
def test_work_follows_capability_not_its_square_root(tmp_path, law):
    robots = [{"name": f"tb{n}", "capability": n} for n in (1, 2, 3)]
    site = make_site(tmp_path, floor_plan(6, 4), robots=robots, law=law)
    loads = workloads(site, split(site))
    assert loads / loads.sum() == pytest.approx([1 / 6, 2 / 6, 3 / 6], rel=0.05)


@pytest.mark.parametrize("law", LAWS.names)
def test_robots_on_separate_pieces_share_their_own(tmp_path, law):
    floor = floor_plan(8, 3, walls=[(5, 0, 5.1, 3)])
    site = make_site(tmp_path, floor, robots=fleet_at((1, 1), (7, 1), (4, 2)), law=law)
    outcomes = split(site)
    assert_each_floor_cell_has_one_owner(site, outcomes)
    assert np.array_equal(
        outcomes[1].region.on_map(floor.shape), site.pieces == site.piece_at(7, 1)
    )
    left, _, middle = workloads(site, outcomes)
    assert left == pytest.approx(middle, rel=0.1)


@pytest.mark.parametrize("law", EQUALISING)
def test_robots_that_start_where_nothing_matters_get_work(tmp_path, law):
    idle = {"name": "garage", "polygon": [[0, 0], [4, 0], [4, 4], [0, 4]], "importance": 0}
    robots = fleet_at((0.3, 1), (0.3, 2), (1.5, 2.5))
    site = make_site(tmp_path, floor_plan(8, 4), robots=robots, zones=[idle], law=law)
    assert spread_of(site, split(site)) <= 0.05


@pytest.mark.parametrize("law", EQUALISING)
def test_a_law_that_cannot_reach_its_goal_says_how_far_it_got(tmp_path, law):
    spot = {
        "name": "spot",
        "polygon": [[1, 1], [1.05, 1], [1.05, 1.05], [1, 1.05]],
        "importance": 1,
    }
    robots = fleet_at((0.5, 0.5), (2.5, 1.5))
    site = make_site(tmp_path, floor_plan(3, 2), robots=robots, zones=[spot], importance=0, law=law)
    outcomes = split(site)
    assert_each_floor_cell_has_one_owner(site, outcomes)
    assert "200.0%" in outcomes[0].shortfall


def test_voronoi_halves_a_corridor_from_lopsided_starts(tmp_path):
    site = make_site(
        tmp_path, floor_plan(10, 2), robots=fleet_at((0.5, 1), (1.5, 1)), law="voronoi"
    )
    _, cols = split(site)[0].region.cells()
    assert cols.max() * 0.05 == pytest.approx(5, abs=0.25)
