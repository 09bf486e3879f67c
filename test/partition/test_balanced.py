import dataclasses

import numpy as np
import pytest
from scipy import ndimage
from support.floors import PAPER_MAPS, ROOT, fleet_at, floor_plan, make_site, paper_site
from support.regions import (
    assert_each_floor_cell_has_one_owner,
    count_disconnected,
    split,
    spread_of,
)

from epc_coverage.errors import MalformedMessageError
from epc_coverage.partition import balanced
from epc_coverage.partition.law import Seat
from epc_coverage.partition.trading.ledger import Ledger
from epc_coverage.partition.trading.patches import Patches, encode
from epc_coverage.partition.trading.state import TradingState
from epc_coverage.results.summary import region_figures
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.sim.partitioning import split_floor
from epc_coverage.world.region import Region, owner_image

OFFICE = ROOT / "maps" / "office.yaml"


def fleet_of(count):
    return [{"name": f"tb{n}"} for n in range(count)]


def split_again(site, held):
    """`held` gives each live robot's region, or None if it has none. Returns their outcomes."""
    team = tuple(held)
    seats = (Seat(site, n, team, 1, site.scenario.robots[n].start[:2], held[n]) for n in team)
    talks = [balanced.balanced_law(seat) for seat in seats]
    heard, outcomes = [next(talk) for talk in talks], []
    while not outcomes:
        said = []
        for talk in talks:
            try:
                said.append(talk.send(heard))
            except StopIteration as stop:
                outcomes.append(stop.value)
        heard = said
    return outcomes


def assert_even(site, outcomes):
    assert_each_floor_cell_has_one_owner(site, outcomes)
    assert count_disconnected(outcomes) == 0
    loads = np.array([site.floor_workload[outcome.region.cells()].sum() for outcome in outcomes])
    assert np.ptp(loads) / loads.mean() <= 0.01


def share_moved(site, held, outcomes):
    shape = site.grid.shape
    kept = sum(
        (old.on_map(shape) & new.region.on_map(shape)).sum()
        for old, new in zip(held.values(), outcomes, strict=True)
        if old
    )
    return 1 - kept / site.floor.sum()


def border_metres(site, outcomes):
    owner = sum(n * outcome.region.on_map(site.grid.shape) for n, outcome in enumerate(outcomes, 1))
    pairs = (owner[1:], owner[:-1]), (owner[:, 1:], owner[:, :-1])
    return sum(((a != b) & (a * b > 0)).sum() for a, b in pairs) * site.grid.cell


@pytest.mark.parametrize("name", PAPER_MAPS)
def test_the_papers_maps_are_split_evenly_and_whole(name):
    site = paper_site(name, law="balanced").with_starts(0)
    assert_even(site, split(site))


@pytest.mark.parametrize("seed", range(20))
def test_random_floors_get_connected_regions_and_an_honest_word(tmp_path, seed):
    random = np.random.default_rng(seed)
    noise = ndimage.gaussian_filter(random.standard_normal((70, 90)), random.uniform(2, 5))
    robots = [
        {"name": f"tb{n}", "radius": 0.1, "coverage_radius": 0.12, "capability": int(share)}
        for n, share in enumerate(random.integers(1, 4, random.integers(2, 9)))
    ]
    keys = {"cell": 0.1, "importance": {"bottom": 0, "top": 1}, "robots": robots, "seed": seed}
    site = make_site(tmp_path, noise > np.quantile(noise, random.uniform(0.15, 0.35)), **keys)
    outcomes = split(site)
    assert_each_floor_cell_has_one_owner(site, outcomes)
    assert count_disconnected(outcomes) == 0
    reached = spread_of(site, outcomes)
    assert reached <= 0.01 or f"{reached:.1%}" in outcomes[0].shortfall


def test_every_region_is_connected_after_every_trade(tmp_path, monkeypatch):
    site = make_site(tmp_path, OFFICE, robots=fleet_at(*((0.6 + 0.4 * n, 0.4) for n in range(7))))
    after, trades_at_once, patches = TradingState.after, [], Patches(site, 1)

    def checked(before, heard):
        state = after(before, heard)
        trades_at_once.append(sum(offer["partner"][0] >= 0 for offer in heard))
        for place in range(7):
            assert ndimage.label(patches.region(state.owner == place).mask, np.ones((3, 3)))[1] == 1
        return state

    monkeypatch.setattr(TradingState, "after", checked)
    assert_even(site, split(site))
    assert max(trades_at_once) == 3


@pytest.mark.parametrize("shares", [(1, 10), (1, 1, 1, 20), (1, 100, 100)])
def test_a_far_weaker_robot_gets_down_to_its_share(tmp_path, shares):
    robots = [{"name": f"tb{n}", "capability": share} for n, share in enumerate(shares)]
    site = make_site(tmp_path, OFFICE, robots=robots, seed=1)
    outcomes = split(site)
    assert count_disconnected(outcomes) == 0
    assert spread_of(site, outcomes) <= 0.01


def test_two_equal_rooms_are_divided_in_their_door(tmp_path):
    floor = floor_plan(8.1, 4, walls=[(4, 0, 4.1, 0.5), (4, 1.5, 4.1, 4)])
    site = make_site(tmp_path, floor, robots=fleet_at((1, 1), (1, 3)))
    assert border_metres(site, split(site)) <= 0.6


def test_a_hall_is_divided_by_a_straight_line(tmp_path):
    site = make_site(tmp_path, floor_plan(12, 5), robots=fleet_at((1, 1), (2, 3)))
    assert border_metres(site, split(site)) <= 4.5 * 1.05


def test_a_passage_one_cell_wide_leaves_regions_whole_and_is_blamed(tmp_path):
    # Three equal rooms round one junction: of two robots, one must take two rooms or none.
    rooms = [(0, 0, 3, 3), (6, 0, 9, 3), (3, 4.5, 6, 7.5)]
    floor = floor_plan(9, 7.5, cell=0.1, free=[*rooms, (3, 1.2, 6, 1.7), (4.2, 1.5, 4.7, 4.5)])
    keys = {"cell": 0.1, "margin": 0.1, "robots": fleet_at((1, 1), (8, 1), radius=0.15)}
    site = make_site(tmp_path, floor, **keys)
    outcomes = split(site)
    assert_each_floor_cell_has_one_owner(site, outcomes)
    assert count_disconnected(outcomes) == 0
    assert spread_of(site, outcomes) == pytest.approx(2 / 3, abs=0.1)
    assert f"{spread_of(site, outcomes):.1%}" in outcomes[0].shortfall
    assert "narrow" in outcomes[0].shortfall


def test_robots_for_which_there_is_no_floor_cell_are_owned_up_to(tmp_path):
    # A slot too narrow to drive in, which widens round one cell.
    floor = floor_plan(1.45, 0.45, free=[(0, 0.05, 1.45, 0.4), (0.6, 0, 0.85, 0.45)])
    robots = fleet_at((0.37, 0.225), (0.72, 0.225), (1.07, 0.225), radius=0.17)
    # A scenario cannot start them so, but they may be carried there.
    site = make_site(tmp_path, floor, robots=robots[:1])
    crowd = tuple(RobotSpec(robot["name"], tuple(robot["start"])) for robot in robots)
    outcomes = split(
        dataclasses.replace(site, scenario=dataclasses.replace(site.scenario, robots=crowd))
    )
    assert sorted(outcome.region.mask.sum() for outcome in outcomes) == [0, 0, 1]
    assert "left 2 of 3 robots without a region" in outcomes[0].shortfall


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    site = make_site(tmp_path_factory.mktemp("site"), OFFICE, robots=fleet_of(5))
    return site, {n: outcome.region for n, outcome in enumerate(split(site))}


def test_with_nothing_changed_no_floor_moves(settled):
    site, held = settled
    assert [outcome.region for outcome in split_again(site, held)] == list(held.values())


def test_a_small_change_of_workload_moves_little_floor(tmp_path):
    kitchen = {
        "name": "kitchen",
        "polygon": [[8.4, 4.6], [12, 4.6], [12, 8], [8.4, 8]],
        "target": 130,
    }
    moved = []
    for seed in range(5):
        before = make_site(tmp_path, OFFICE, robots=fleet_of(5), seed=seed)
        held = {n: outcome.region for n, outcome in enumerate(split(before))}
        site = make_site(tmp_path, OFFICE, robots=fleet_of(5), seed=seed, zones=[kitchen])
        outcomes = split_again(site, held)
        assert_even(site, outcomes)
        moved.append(share_moved(site, held, outcomes))
    # About 2.7% of the work must change hands; more when it has to pass through other regions.
    assert 0 < np.median(moved) < 0.06
    assert max(moved) < 0.12


@pytest.mark.parametrize("robot", range(5))
@pytest.mark.slow
def test_a_robot_that_leaves_or_joins_moves_about_two_shares(settled, robot):
    site, held = settled
    others = {n: region for n, region in held.items() if n != robot}
    without = split_again(site, others)
    assert_even(site, without)
    again = dict(
        sorted({robot: None, **{n: o.region for n, o in zip(others, without, strict=True)}}.items())
    )
    rejoined = split_again(site, again)
    assert_even(site, rejoined)
    assert max(share_moved(site, others, without), share_moved(site, again, rejoined)) < 0.5


def test_claims_that_overlap_or_leave_gaps_are_settled(settled):
    site, held = settled
    everything = Region.of(site.floor)
    assert_even(site, split_again(site, {0: everything, 1: everything, 2: held[2], 3: None}))
    assert_even(site, split_again(site, {0: held[0], 1: dataclasses.replace(held[0])}))


def test_patches_travel_in_few_bytes_and_bad_ones_are_refused(settled):
    site, held = settled
    patches = Patches(site, 1)
    own = np.flatnonzero(patches.mostly_in(held[0]))
    assert np.array_equal(patches.decode(encode(own)), own)
    assert len(encode(own)) < 500
    for content in (b"garbage", encode(np.array([patches.graph.size]))):
        with pytest.raises(MalformedMessageError):
            patches.decode(content)


def test_a_starved_pair_does_not_keep_a_rich_neighbour_waiting():
    # In a chain, with a border so short between the two poor robots that the pressure is all there.
    loads, borders = np.array([92.0, 6.0, 2.0]), np.array([[0, 20, 0], [20, 0, 0.05], [0, 0.05, 0]])
    ledger = Ledger(np.full(3, 100 / 3), warm=True)
    errands = ledger.errands(loads, borders)
    assert list(errands) == [0]
    assert (errands[0].receiver, errands[0].amount) == (1, pytest.approx(92 - 100 / 3))


@pytest.mark.parametrize("seed", [2, 3])
def test_two_robots_do_not_pass_a_corridor_back_and_forth(tmp_path, seed):
    site = make_site(tmp_path, ROOT / "maps" / "rooms.yaml", robots=fleet_of(5), seed=seed)
    outcomes = split(site)
    assert_even(site, outcomes)
    assert outcomes[0].rounds < 100


def test_robots_share_a_patch_that_decays_fast_so_that_their_areas_stay_alike(tmp_path):
    zones = [{"name": "busy", "rect": [0, 0, 2, 6], "half_life": 450}]
    robots = fleet_at((1, 3), (8, 3))
    site = make_site(tmp_path, floor_plan(10, 6), zones=zones, robots=robots, law="balanced")
    figures = region_figures(site, owner_image(site, [o.region for o in split_floor(site)]))
    areas = [robot["area_m2"] for robot in figures["robots"]]
    assert figures["spread"] <= 0.01
    # The shortest border would leave one robot a sixth of the floor.
    assert min(areas) > 0.35 * sum(areas)
