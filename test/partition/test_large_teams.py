"""The bisection that large teams start from, and the shortcuts that keep them affordable."""

import dataclasses
import weakref

import numpy as np
import pytest
from scipy import ndimage
from support.floors import ROOT, fleet_at, floor_plan, make_site
from support.regions import (
    assert_each_floor_cell_has_one_owner,
    count_disconnected,
    split,
    spread_of,
)

from epc_coverage.errors import MalformedMessageError
from epc_coverage.partition.trading.bisection import bisect
from epc_coverage.partition.trading.patches import Patches, encode, graph_of
from epc_coverage.partition.trading.state import TradingState
from epc_coverage.partition.trading.trade import Errand
from epc_coverage.sim.partitioning import converse, start_agents
from epc_coverage.world.region import Region

ROOM = floor_plan(6, 4, walls=[(3, 0, 3.1, 2.5)])


def fleet_of(count):
    return [{"name": f"tb{n}", "capability": 1 + n % 3} for n in range(count)]


def cell_graph(floor, load=1.0):
    return graph_of(np.where(floor, np.cumsum(floor).reshape(floor.shape) - 1, -1), floor * load)


def random_floor(random):
    noise = ndimage.gaussian_filter(random.standard_normal((60, 80)), 3)
    pieces, _ = ndimage.label(noise > np.quantile(noise, 0.25), np.ones((3, 3)))
    return pieces == 1 + np.bincount(pieces.ravel())[1:].argmax()


@pytest.mark.parametrize(
    "demand",
    [
        {},
        {"importance": 0, "zones": [{"name": "work", "rect": [8.4, 4.6, 12, 8], "importance": 1}]},
    ],
)
def test_a_large_team_gets_even_and_whole_regions(tmp_path, demand):
    site = make_site(tmp_path, ROOT / "maps" / "office.yaml", robots=fleet_of(24), **demand)
    outcomes = split(site)
    assert_each_floor_cell_has_one_owner(site, outcomes)
    assert count_disconnected(outcomes) == 0
    assert spread_of(site, outcomes) <= 0.01


def test_a_bisected_corridor_has_the_robots_in_the_order_in_which_they_stand():
    random = np.random.default_rng(0)
    dues, homes = random.integers(1, 4, 11).astype(float), random.permutation(11) * 3
    owner = bisect(cell_graph(np.ones((5, 400), bool)), dues, homes, 0.0).reshape(5, 400)
    assert list(dict.fromkeys(owner[2])) == list(np.argsort(homes))
    assert np.bincount(owner.ravel()) == pytest.approx(2000 * dues / dues.sum(), abs=5)


@pytest.mark.parametrize("seed", range(4))
def test_bisection_gives_every_robot_one_piece_of_about_its_due(seed):
    random = np.random.default_rng(seed)
    floor, dues = random_floor(random), random.integers(1, 4, 25).astype(float)
    graph = cell_graph(floor, np.linspace(1, 5, floor.shape[1]))
    owner, image = bisect(graph, dues, random.integers(graph.size, size=25), 0.0), floor - 2
    image[floor] = owner
    assert [ndimage.label(image == n, np.ones((3, 3)))[1] for n in range(25)] == [1] * 25
    due_loads = graph.load.sum() * dues / dues.sum()
    assert np.median(np.abs(np.bincount(owner, graph.load) / due_loads - 1)) < 0.05


@pytest.mark.parametrize("load", [[1], [1, 1], [1, 1, 1, 1, 1], [0, 0, 0, 1, 0]])
def test_bisection_copes_with_fewer_cells_than_robots(load):
    graph = cell_graph(np.ones((1, len(load)), bool), np.array(load, float))
    owner = bisect(graph, np.ones(21), np.zeros(21, int), 0.0)
    assert set(owner) <= set(range(21))
    assert np.count_nonzero(np.diff(owner)) == len(set(owner)) - 1


@pytest.mark.parametrize("robots", [5, pytest.param(21, marks=pytest.mark.slow)])
def test_robots_that_share_nothing_but_messages_find_the_same_regions(tmp_path, robots):
    site = make_site(tmp_path, ROOM, robots=[{"name": f"tb{n}"} for n in range(robots)])
    # All that robots in one process share hangs from their site.
    agents = [start_agents(dataclasses.replace(site))[n] for n in range(robots)]
    converse(agents, 0.0)
    assert [agent.outcome for agent in agents] == split(site)


@pytest.fixture
def claimed(tmp_path):
    """The arguments of a first state, in which each of two robots has claimed one patch."""
    patches = Patches(make_site(tmp_path, ROOM, robots=fleet_of(2)), 1)
    heard = [{"claim": encode(np.array([k])), "home": (0.0,)} for k in (0, patches.graph.size - 1)]
    return patches, np.array([50.0, 50.0]), False, heard


def test_a_state_is_shared_only_by_robots_that_have_heard_the_same(claimed):
    state, heard = TradingState.first(*claimed), claimed[-1]
    assert TradingState.first(*claimed) is state
    assert TradingState.first(*claimed[:-1], heard[::-1]) is not state
    reports = [{"workload": (load,), "borders": (0.0, 0.0)} for load in (40.0, 60.0)]
    assert state.review(reports).spread == pytest.approx(0.4)
    assert state.review(reports[:1] * 2).spread == 0

    before, nothing = state.owner.copy(), state.offer(None, 0.0)
    offer = state.offer(Errand(0, 1, 10.0, 100.0, 0.0, False, 0), 0.0)
    traded = state.after([offer, nothing])
    assert state.after([dict(offer), nothing]) is traded
    assert (traded.owner != before).any()
    with pytest.raises(MalformedMessageError):
        state.after([offer | {"moved": b""}, nothing])
    assert np.array_equal(state.after([nothing, nothing]).owner, before)
    assert (state.turn, traded.turn) == (0, 1)


def test_past_states_are_not_kept(claimed):
    state = TradingState.first(*claimed)
    past, state = weakref.ref(state), state.after([state.offer(None, 0.0)] * 2)
    assert past() is None


@pytest.mark.parametrize("share", [0, 0.05, 0.6, 1])
def test_a_part_of_a_graph_has_just_the_edges_between_its_nodes(share):
    random = np.random.default_rng(1)
    graph = cell_graph(random_floor(random))
    nodes = random.random(graph.size) < share
    part, new = graph.part(nodes), {old: k for k, old in enumerate(np.flatnonzero(nodes))}
    edges = zip(graph.a, graph.b, graph.border, strict=True)
    expected = [(new[a], new[b], border) for a, b, border in edges if a in new and b in new]
    assert list(zip(part.a, part.b, part.border, strict=True)) == expected
    assert np.array_equal(part.centre, graph.centre[nodes])


def test_a_region_claims_the_patches_of_one_piece_that_it_mostly_holds(tmp_path):
    floor = floor_plan(16, 12, walls=[(2, 0, 2.1, 12)])
    site = make_site(tmp_path, floor, robots=fleet_at((1, 1), (8, 8)))
    piece, cells = site.piece_at(8, 8), np.random.default_rng(0).random(floor.shape) < 0.5
    patches = Patches(site, piece)
    votes = np.zeros(patches.graph.size)
    for row, col in np.argwhere(site.pieces == piece):
        votes[patches.at(row, col)] += 1 if cells[row, col] else -1
    assert np.array_equal(patches.mostly_in(Region.of(cells)), votes > 0)
