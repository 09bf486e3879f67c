"""What one robot offers its neighbour in one trade."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from epc_coverage.arrays import Ints
from epc_coverage.partition.trading.graph import Graph
from epc_coverage.partition.trading.split import Splitter, Terms

COARSE_NODES = 300
# Smoothing shortens a coarse border by no more than this factor.
_WORTH_FINISHING = 1.1


@dataclass(frozen=True)
class Errand:
    """What a robot sets out to achieve in one trade."""

    donor: int
    receiver: int
    # The load to hand over.
    amount: float
    miss_price: float
    move_price: float
    # Whether the border is to be drawn afresh even if shifting it would do.
    redraw: bool
    # How often in a row this pair has failed to hand its amount over.
    failures: int


def trade(
    graph: Graph, owner: Ints, errand: Errand, area_price: float, seed: tuple[int, ...]
) -> tuple[Ints, bool]:
    """The patches that change hands, either way, and whether over half the amount was missed."""
    pair = (owner == errand.donor) | (owner == errand.receiver)
    union, present = graph.part(pair), owner[pair] == errand.donor
    wanted = float(union.load[present].sum()) - errand.amount
    splitter = Splitter(
        union, present, Terms(wanted, errand.miss_price, errand.move_price, area_price)
    )
    tolerated = errand.amount / 2
    best = min(present, splitter.shifted(present), key=splitter.price)
    stuck = splitter.miss(best) > tolerated
    if errand.redraw or stuck:
        # Sharing a corridor lengthwise takes finer nodes.
        nodes = COARSE_NODES * 4 ** min(errand.failures, 3)
        redrawn = splitter.redrawn(nodes, np.random.default_rng(seed))
        if stuck or area_price or union.cut(redrawn) < _WORTH_FINISHING * union.cut(best):
            best = min(best, splitter.shifted(redrawn), redrawn, key=splitter.price)
    return np.flatnonzero(pair)[best != present], splitter.miss(best) > tolerated
