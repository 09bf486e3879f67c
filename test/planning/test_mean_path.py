"""The labelling heuristic against every simple path of small graphs."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from epc_coverage.planning.mean_path import best_mean_path


def search(graph, weight, start=0):
    adjacency = nx.to_scipy_sparse_array(graph, range(len(graph)), format="csr")
    csr = adjacency.indptr.astype(np.int32), adjacency.indices.astype(np.int32)
    path = best_mean_path(*csr, np.asarray(weight, float), start).tolist()
    assert path[0] == start
    assert len(set(path)) == len(path)
    assert all(graph.has_edge(*edge) for edge in pairwise(path))
    return path


def brute_force_mean(graph, weight):
    paths = nx.all_simple_paths(graph, 0, set(graph) - {0})
    return max(weight[path[1:]].mean() for path in paths)


@pytest.mark.parametrize("seed", range(20))
def test_exact_on_trees(seed):
    random = np.random.default_rng(seed)
    graph = nx.from_prufer_sequence(random.integers(0, 14, 12).tolist())
    weight = random.random(14)
    assert weight[search(graph, weight)[1:]].mean() == pytest.approx(
        brute_force_mean(graph, weight)
    )


def test_near_the_best_on_grids():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4))
    ratios = []
    for seed in range(200):
        weight = np.random.default_rng(seed).random(12)
        ratios.append(weight[search(graph, weight)[1:]].mean() / brute_force_mean(graph, weight))
    assert max(ratios) <= 1 + 1e-9
    assert np.mean(ratios) > 0.99
    assert min(ratios) > 0.85


def test_among_equal_means_the_longest_wins():
    assert search(nx.path_graph(100), np.ones(100), start=30) == list(range(30, 100))


def test_a_lone_vertex_has_no_path():
    assert search(nx.empty_graph(1), [1.0]) == [0]
