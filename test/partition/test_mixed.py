"""Robots that differ in what they reach, and teams that have formed before."""

import itertools

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.wing import BACK, NARROW, WIDE, WING

from epc_coverage.partition import LAWS
from epc_coverage.partition.territories import divide
from epc_coverage.results.summary import region_figures
from epc_coverage.sim.partitioning import converse, split_floor, start_agents
from epc_coverage.world.access import own_site
from epc_coverage.world.region import owner_image

FLEET = [NARROW, WIDE, NARROW | {"name": "other"}]


def owners_of(site):
    return owner_image(site, [outcome.region for outcome in split_floor(site)])


@pytest.mark.parametrize("law", LAWS.built_in)
def test_every_law_gives_each_cell_to_one_robot_that_can_serve_it(tmp_path, law):
    site = make_site(
        tmp_path,
        WING,
        robots=FLEET,
        law=law,
        zones=[BACK | {"robots": ["other"]}] * (law == "balanced"),
    )
    regions = [outcome.region.on_map(site.grid.shape) for outcome in split_floor(site)]
    assert np.array_equal(np.sum(regions, axis=0), site.coverable)
    for number, region in enumerate(regions):
        assert region.any()
        assert not (region & ~own_site(site, number).coverable).any()


def test_the_work_is_even_where_reach_allows_that(tmp_path):
    site = make_site(tmp_path, WING, robots=[r | {"capability": 1} for r in FLEET])
    assert region_figures(site, owners_of(site))["spread"] <= 0.01


def test_a_robot_with_more_than_its_share_that_only_it_can_serve_gets_nothing_else(tmp_path):
    site = make_site(tmp_path, WING, robots=[NARROW | {"capability": 1}, WIDE | {"capability": 5}])
    assert np.array_equal(owners_of(site) == 2, own_site(site, 1).coverable)


@pytest.mark.parametrize("seed", range(4))
def test_the_busiest_team_has_no_more_than_some_set_of_teams_must(tmp_path, seed):
    site, random = make_site(tmp_path, floor_plan(6, 3)), np.random.default_rng(seed)
    columns, shares = site.cells % site.grid.shape[1], random.uniform(1, 3, 3)
    able = np.array(
        [(columns >= a) & (columns < b) for a, b in np.sort(random.integers(0, 120, (3, 2)))]
    )
    owner = divide(site, able, shares)
    assert np.array_equal(owner >= 0, able.any(axis=0))
    assert able[owner, np.arange(owner.size)][owner >= 0].all()
    sets = [
        np.array(chosen) for chosen in itertools.product((False, True), repeat=3) if any(chosen)
    ]
    least = max((able.any(axis=0) & ~able[~s].any(axis=0)).sum() / shares[s].sum() for s in sets)
    assert (np.bincount(owner[owner >= 0], minlength=3) / shares).max() == pytest.approx(
        least, rel=0.01
    )


def test_a_robot_that_returns_takes_over_the_region_of_the_one_that_leaves(tmp_path):
    robots = [r | {"dock": r["start"]} for r in fleet_at((0.5, 0.5), (1.5, 0.5), (2.5, 0.5))]
    agents, now = start_agents(make_site(tmp_path, WING, robots=robots)), 0.0

    def regions_with(*on_duty):
        nonlocal now
        for number, agent in enumerate(agents):
            agent.set_on_duty(number in on_duty)
        for _ in range(8):
            converse(agents, now := now + 1)
        return [agents[number].outcome.region for number in on_duty]

    three, (first, second) = regions_with(0, 1, 2), regions_with(0, 1)
    assert regions_with(0, 2) == [first, second]
    assert regions_with(1, 2) == [first, second]
    assert all(region in three for region in regions_with(0, 1, 2))
