"""The paper's cost H = sum of c² / λ, and its gradients as integrals over a region's border.

Only the workloads of the robots across that border enter a robot's gradients.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from epc_coverage.arrays import Floats, Ints, Points
from epc_coverage.partition.lattice import Diagram, Lattice, Point

# Keeps 1 / λ finite for a region without workload, as a share of what is due.
_LEAST_LOAD = 0.02


@dataclass(frozen=True)
class Border:
    """One entry per edge between a node of the region and a node of another."""

    nodes: Ints
    neighbour: Ints
    # The edge's part of the integral of λ / |n|: the workload that crosses per unit of weight.
    flux: Floats


def find_border(lattice: Lattice, diagram: Diagram, place: int, workload: Floats) -> Border:
    """`workload` is per node."""
    own = np.flatnonzero(diagram.owner == place)
    across = lattice.neighbours[:4, own]
    side, which = np.nonzero(diagram.owner[across] != place)
    inner, outer = own[which], across[side, which]
    neighbour = diagram.owner[outer]
    flux = np.zeros(inner.size)
    for other in np.unique(neighbour):
        edges = neighbour == other
        normal = sum(
            sign * distance[nodes, None] * lattice.slope(distance, nodes)
            for sign, distance in ((1, diagram.distances[place]), (-1, diagram.distances[other]))
            for nodes in (inner[edges], outer[edges])
        )
        # A stretch of border crosses (|nx| + |ny|) / |n| edges per cell of its length.
        steepness = np.maximum(np.abs(normal).sum(axis=1), lattice.grid.cell / 2)
        mean_workload = (workload[inner[edges]] + workload[outer[edges]]) / 2
        flux[edges] = mean_workload / lattice.grid.cell / steepness
    return Border(inner, neighbour, flux)


def cost(loads: Floats, dues: Floats) -> float:
    """H. `loads` and `dues` are per robot, in percent; the dues stand for c."""
    return float((dues**2 / _at_least(loads, dues)).sum())


def weight_gradient(border: Border, place: int, loads: Floats, dues: Floats) -> float:
    """∂H/∂w."""
    return float(_pull(border, place, loads, dues).sum())


def weight_curvature(border: Border, place: int, loads: Floats, dues: Floats) -> float:
    """∂²H/∂w², if workloads were linear in the weight."""
    moved = np.bincount(border.neighbour, border.flux, len(loads))
    moved[place] = moved.sum()
    return float(moved**2 @ (2 * dues**2 / _at_least(loads, dues) ** 3))


def generator_gradient(
    lattice: Lattice, diagram: Diagram, border: Border, place: int, loads: Floats, dues: Floats
) -> Floats:
    """∂H/∂g, as (x, y)."""
    distance = diagram.distances[place]
    leaving = leaving_directions(lattice, diagram.generators[place], border.nodes)
    return np.asarray((_pull(border, place, loads, dues) * 2 * distance[border.nodes]) @ leaving)


def leaving_directions(lattice: Lattice, generator: Point, nodes: Ints) -> Points:
    """The unit vectors along which the geodesics to some nodes leave a generator."""
    distance = lattice.distance(generator)
    offsets = lattice.centres - generator
    straight = np.hypot(*offsets.T)
    in_view = distance <= straight + lattice.grid.cell / 2
    # Each hidden node points downhill; doubling the pointers ends where its geodesic is in view.
    target = np.where(in_view, np.arange(lattice.size), _downhill(lattice, distance))
    for _ in range(lattice.size.bit_length()):
        target = target[target]
    seen = target[nodes]
    return np.asarray(offsets[seen] / np.maximum(straight[seen], 1e-9)[:, None])


def way_towards(lattice: Lattice, generator: Point, goal: int) -> list[Point]:
    """The geodesic from a generator to a node, as the centres of the nodes along it."""
    downhill = _downhill(lattice, lattice.distance(generator))
    nodes = [goal]
    while downhill[nodes[-1]] != nodes[-1]:
        nodes.append(downhill[nodes[-1]])
    return [lattice.centre(node) for node in reversed(nodes)]


def _downhill(lattice: Lattice, distance: Floats) -> Ints:
    """Each node's neighbour of steepest descent, or itself at the bottom."""
    drop = distance - distance[lattice.neighbours]
    drop[4:] /= np.sqrt(2)
    every = np.arange(lattice.size)
    steepest = drop.argmax(axis=0)
    return np.where(drop[steepest, every] > 0, lattice.neighbours[steepest, every], every)


def _pull(border: Border, place: int, loads: Floats, dues: Floats) -> Floats:
    need = (dues / _at_least(loads, dues)) ** 2
    return np.asarray((need[border.neighbour] - need[place]) * border.flux)


def _at_least(loads: Floats, dues: Floats) -> Floats:
    return np.asarray(np.maximum(loads, _LEAST_LOAD * dues))
