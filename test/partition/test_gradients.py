"""The border integrals against finite differences of H."""

import numpy as np
import pytest
from support.floors import floor_plan, make_site

from epc_coverage.partition import gradients
from epc_coverage.partition.lattice import Lattice

GENERATORS = ((1.0, 1.1), (4.6, 0.9), (3.1, 3.2))
WEIGHTS = (0.4, -0.8, 0.1)
DUES = np.array([25.0, 45.0, 30.0])
WALLS = {"open": [], "wall": [(2.0, 0, 2.1, 1.7)], "pillar": [(2.6, 1.6, 3.4, 2.2)]}


@pytest.fixture(scope="module", params=WALLS)
def lattice(request, tmp_path_factory):
    floor = floor_plan(6, 4, walls=WALLS[request.param], cell=0.02)
    folder, importance = tmp_path_factory.mktemp("site"), {"bottom": 1, "top": 0.4}
    # A tool this small puts no extra workload on the floor's edge, where no integral sees it.
    robots = [{"name": "tb1", "radius": 0.1, "coverage_radius": 0.01}]
    site = make_site(folder, floor, cell=0.02, importance=importance, robots=robots)
    return Lattice(site, 1, nodes_wanted=10**6)


def loads_at(lattice, generators, weights):
    diagram = lattice.diagram(tuple(map(tuple, generators)), tuple(weights))
    return np.bincount(diagram.owner, lattice.workload)


def cost_at(lattice, generators, weights):
    return (DUES**2 / loads_at(lattice, generators, weights)).sum()


@pytest.mark.parametrize("place", range(3))
@pytest.mark.slow
def test_weight_gradient(lattice, place):
    # H moves in steps, a row of cells at a time, so the slope is fitted through many differences.
    nudges = np.linspace(-0.3, 0.3, 31)
    costs = [cost_at(lattice, GENERATORS, WEIGHTS + nudge * np.eye(3)[place]) for nudge in nudges]
    border = gradients.find_border(
        lattice, lattice.diagram(GENERATORS, WEIGHTS), place, lattice.workload
    )
    found = gradients.weight_gradient(border, place, loads_at(lattice, GENERATORS, WEIGHTS), DUES)
    assert found == pytest.approx(np.polyfit(nudges, costs, 2)[1], rel=0.05)


@pytest.mark.parametrize("place", range(3))
def test_generator_gradient(lattice, place):
    expected = []
    for axis in range(2):
        nudge = np.zeros((3, 2))
        nudge[place, axis] = 0.04
        above, below = (cost_at(lattice, GENERATORS + sign * nudge, WEIGHTS) for sign in (1, -1))
        expected.append((above - below) / 0.08)
    diagram, loads = lattice.diagram(GENERATORS, WEIGHTS), loads_at(lattice, GENERATORS, WEIGHTS)
    border = gradients.find_border(lattice, diagram, place, lattice.workload)
    found = gradients.generator_gradient(lattice, diagram, border, place, loads, DUES)
    assert np.linalg.norm(found - expected) < 0.1 * np.linalg.norm(expected)


def test_only_neighbours_enter_a_gradient(tmp_path):
    lattice = Lattice(make_site(tmp_path, floor_plan(9, 1.5)), 1)
    diagram = lattice.diagram(((1.0, 0.7), (4.0, 0.7), (8.0, 0.7)), (0.0, 0.0, 0.0))
    border = gradients.find_border(lattice, diagram, 0, lattice.workload)

    def gradient(*loads):
        return gradients.weight_gradient(border, 0, np.array(loads), DUES)

    assert gradient(30.0, 30.0, 40.0) == gradient(30.0, 30.0, 5.0) != gradient(30.0, 40.0, 40.0)
