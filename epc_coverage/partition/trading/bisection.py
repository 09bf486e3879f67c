"""A large team's first regions, by recursive bisection of the floor and of the team."""

from __future__ import annotations

import numpy as np

from epc_coverage.arrays import Floats, Ints, Mask
from epc_coverage.partition.trading.graph import Graph
from epc_coverage.partition.trading.split import Splitter, Terms
from epc_coverage.partition.trading.trade import COARSE_NODES

# Where to cut is chosen at the first price, per half of the load, so that doors attract the cut.
# It is then shifted to suit the robots on either side at the second, per robot's load.
_ROUGH_MISS_PRICE, _FINE_MISS_PRICE = 3.0, 10.0


def bisect(graph: Graph, dues: Floats, homes: Ints, area_price: float) -> Ints:
    """Each node's robot, in connected regions of about their dues. `homes` are where they stand."""
    owner, positions = np.empty(graph.size, np.int16), graph.centre[homes]
    parts = [(graph, np.arange(graph.size), np.arange(len(dues)))]
    while parts:
        part, nodes, robots = parts.pop()
        if len(robots) == 1 or part.size == 1 or not part.load.any():
            owner[nodes] = robots[0]
            continue
        side, goes = _halves(part, dues[robots], positions[robots], area_price)
        parts += [(part.part(s), nodes[s], robots[g]) for s, g in ((side, goes), (~side, ~goes))]
    return owner


def _halves(graph: Graph, dues: Floats, positions: Floats, area_price: float) -> tuple[Mask, Mask]:
    """One side of a short cut, and the robots that go to that side."""
    load, count = float(graph.load.sum()), len(dues)
    terms = Terms(load * (count // 2) / count, _ROUGH_MISS_PRICE / (load / 2), 0.0, area_price)
    along = graph.centre[:, np.ptp(graph.centre, axis=0).argmax()]
    first_half = np.zeros(graph.size, bool)
    first_half[np.argsort(along, kind="stable")[: graph.size // 2]] = True
    side = Splitter(graph, first_half, terms).redrawn(COARSE_NODES, np.random.default_rng(0))

    # The robots that stand furthest towards that side go there, as many as it has work for.
    here, there = (np.average(graph.centre[s], 0, graph.area[s]) for s in (side, ~side))
    order = np.argsort((positions * (there - here)).sum(axis=1), kind="stable")
    wanted = load * np.cumsum(dues[order])[:-1] / dues.sum()
    last = np.abs(wanted - graph.load[side].sum()).argmin()
    terms = Terms(float(wanted[last]), _FINE_MISS_PRICE / (load / count), 0.0, area_price)
    splitter = Splitter(graph, side, terms)
    return min(side, splitter.shifted(side), key=splitter.price), np.argsort(order) <= last
