import networkx as nx
import numpy as np
import pytest
from scipy.spatial import cKDTree
from support.floors import floor_plan, make_site

from epc_coverage.planning.paths import subdivided
from epc_coverage.planning.sweep_graph import build_sweep_graph, edge_path
from epc_coverage.world.region import Region


def edge_points(graph):
    return np.vstack([subdivided(edge_path(graph, *edge), 0.01) for edge in graph.edges])


def test_a_room_gets_a_grid_at_the_papers_spacing_and_a_ring(tmp_path):
    site = make_site(tmp_path, floor_plan(4, 3))
    graph = build_sweep_graph(site, site.scenario.robots[0], Region.of(site.floor))
    inner = [(row, col) for row, col in graph if 5 < row < 54 and 5 < col < 74]
    assert sorted({col for _, col in inner}) == [
        5 + round(k * 1.89 * 0.186 / 0.05) for k in range(1, 10)
    ]
    assert {graph.degree[cell] for cell in inner} == {4}
    ring = graph.subgraph(set(graph) - set(inner))
    assert nx.is_biconnected(ring)
    # Half a lane apart, round 3.5 m by 2.5 m.
    assert len(ring) == pytest.approx(12 / (1.89 * 0.186 / 2), abs=3)


@pytest.mark.parametrize("cell", [0.05, 0.1])
def test_edges_stay_on_the_floor_and_reach_nearly_all_of_it(tmp_path, cell):
    walls = [(2, 0, 2.1, 2), (3, 1.5, 3.6, 2.1), (0, 3, 1.2, 3.1)]
    site = make_site(tmp_path, floor_plan(5, 4, walls=walls, cell=cell), cell=cell)
    graph = build_sweep_graph(site, site.scenario.robots[0], Region.of(site.floor))
    points = edge_points(graph)
    # A diagonal step passes through the corner of a floor cell, and no further out.
    assert cKDTree(site.grid.centres(*np.nonzero(site.floor))).query(points)[0].max() < 0.71 * cell
    away = cKDTree(points).query(site.grid.centres(*np.nonzero(site.coverable)))[0]
    assert (away <= 0.186).mean() > 0.98


def test_pieces_of_a_region_are_joined_round_a_wall(tmp_path):
    site = make_site(tmp_path, floor_plan(5, 4, walls=[(2.4, 0, 2.5, 3)]))
    own = site.floor.copy()
    own[25:] = False
    graph = build_sweep_graph(site, site.scenario.robots[0], Region.of(own))
    assert nx.is_connected(graph)
    points = edge_points(graph)
    assert points[:, 1].max() > 3.2
    assert site.wall_distance[site.grid.cells_at(points)].min() > 0.177
