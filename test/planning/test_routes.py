import networkx as nx
import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site

from epc_coverage.planning.grid_search import cheapest_cells
from epc_coverage.planning.paths import arc_lengths, subdivided
from epc_coverage.planning.routes import Body, Router


@pytest.mark.parametrize("seed", range(10))
def test_grid_search_is_dijkstra(seed):
    random = np.random.default_rng(seed)
    cost = np.where(random.random((9, 11)) < 0.35, np.inf, random.uniform(1, 5, (9, 11)))
    goals = np.zeros(cost.shape, bool)
    goals[8, 10] = goals[8, 2] = True
    graph = nx.DiGraph()
    graph.add_node((0, 0))
    for here in np.ndindex(cost.shape):
        for there in np.ndindex(cost.shape):
            if np.abs(np.subtract(here, there)).max() == 1 and np.isfinite(cost[there]):
                graph.add_edge(
                    here, there, weight=cost[there] * np.hypot(*np.subtract(here, there))
                )
    lengths = nx.single_source_dijkstra_path_length(graph, (0, 0))
    expected = min(lengths.get(goal, np.inf) for goal in ((8, 10), (8, 2)))
    cells = cheapest_cells(cost, goals, np.zeros_like(goals), 0, 0)
    spent = np.hypot(*np.diff(cells, axis=0).T) @ cost[tuple(cells[1:].T)] if len(cells) else np.inf
    assert spent == pytest.approx(expected)


def route(site, start, goal, avoid=()):
    router = Router(site, site.scenario.robots[0])
    return router.route(start, router.at_points(np.array([goal])), avoid)


def test_a_route_goes_round_a_block_with_its_margin(tmp_path):
    site = make_site(tmp_path, floor_plan(6, 6, walls=[(2, 2, 4, 4)]))
    path = route(site, (1.025, 3.025), (5.025, 3.025))
    points = subdivided(path, 0.01)
    from_block = np.hypot(*np.maximum(np.abs(points - 3) - 1, 0).T)
    assert from_block.min() > 0.2
    assert arc_lengths(path)[-1] == pytest.approx(2 * np.hypot(1, 1.23) + 2, abs=0.15)


def test_a_route_keeps_off_a_body_or_fails(tmp_path):
    site = make_site(tmp_path, floor_plan(6, 3, free=[(0, 0, 3, 3), (3, 1.2, 6, 1.8)]))
    points = subdivided(route(site, (0.5, 1.5), (5.5, 1.5), [Body(1.5, 1.5, 0.177)]), 0.01)
    assert np.hypot(*(points - 1.5).T).min() > 2 * 0.177 + 0.15
    assert len(route(site, (0.5, 1.5), (5.5, 1.5), [Body(4, 1.5, 0.177)])) == 0


def test_a_route_leaves_a_dock_that_is_off_the_floor(tmp_path):
    floor = floor_plan(4, 3, free=[(0, 0.5, 4, 3), (1.8, 0, 2.2, 0.5)])
    site = make_site(tmp_path, floor, robots=fleet_at((2.0, 0.25)))
    points = subdivided(route(site, (2.0, 0.25), (0.5, 1.0)), 0.01)
    assert np.abs(points[points[:, 1] < 0.5, 0] - 2).max() < 0.03
    assert points[-1] == pytest.approx((0.5, 1.0), abs=0.03)


def test_subdividing_keeps_corners_and_drops_repeats():
    points = subdivided(np.array([[0, 0], [0, 0], [0.25, 0], [0.25, 0.1]]), 0.1)
    assert points == pytest.approx(
        np.array([[0, 0], [1 / 12, 0], [1 / 6, 0], [0.25, 0], [0.25, 0.1]])
    )
