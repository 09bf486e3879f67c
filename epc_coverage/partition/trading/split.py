"""Splits the floor of two neighbours anew, into two connected parts with a short border.

A split is a mask over the graph's nodes: true for the donor, the robot that works it out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from epc_coverage.arrays import Floats, Mask
from epc_coverage.partition.trading.graph import Graph

# Kinks smaller than this share of a region's width are smoothed away.
_SMOOTHING = 0.1
_RANDOM_POTENTIALS = 5


@dataclass(frozen=True)
class Terms:
    """What a split should achieve. Prices are in borders as long as one region is wide."""

    # The donor's load afterwards, and the price per unit of load by which that is missed.
    wanted: float
    miss_price: float
    # The price of moving one region's worth of floor to the other robot.
    move_price: float
    # The price of the squared difference between the donor's shares of the area and of the load.
    area_price: float


class Splitter:
    """Searches for the best border between two neighbours."""

    def __init__(self, graph: Graph, present: Mask, terms: Terms) -> None:
        self._graph, self._present, self._terms = graph, present, terms
        self._region_area = float(graph.area.sum()) / 2
        self._load = float(graph.load.sum()) or 1.0
        self._width = math.sqrt(self._region_area)

    def price(self, split: Mask) -> float:
        graph = self._graph
        moved = graph.area[split != self._present].sum()
        return float(
            self._prices(graph.cut(split), graph.load[split].sum(), moved, graph.area[split].sum())
        )

    def miss(self, split: Mask) -> float:
        return abs(float(self._graph.load[split].sum()) - self._terms.wanted)

    def shifted(self, split: Mask) -> Mask:
        """The border moved along its normal until the loads are right, and smoothed."""
        depth = self._depth_beyond(split)
        depth -= depth[self._threshold(depth)].max()
        return self._connected(self._threshold(self._smoothed(depth)))

    def redrawn(self, nodes: int, random: np.random.Generator) -> Mask:
        """The best of several splits that owe nothing to the present border, on about `nodes`."""
        graph = self._graph
        block = (graph.centre // math.sqrt(graph.area.sum() / nodes)).astype(np.int64)
        labels = graph.pieces((block[:, 0] << 32) + (block[:, 1] << 1) + self._present)
        present = np.bincount(labels, self._present) > 0
        coarse = Splitter(graph.merged(labels), present, self._terms)
        splits = [coarse._connected(coarse._threshold(u)) for u in coarse._potentials(random).T]
        return np.asarray(min(splits, key=coarse.price)[labels])

    def _prices(
        self, cut: Floats | float, load: Floats | float, moved: Floats | float, area: Floats | float
    ) -> Floats:
        terms = self._terms
        uneven = area / (2 * self._region_area) - terms.wanted / self._load
        return np.asarray(
            cut / self._width
            + terms.miss_price * np.abs(load - terms.wanted)
            + terms.move_price * moved / self._region_area
            + terms.area_price * uneven**2
        )

    def _threshold(self, potential: Floats) -> Mask:
        """The cheapest split that gives the donor the lowest nodes. It may be in pieces."""
        graph, order = self._graph, np.argsort(potential, kind="stable")
        rank = np.empty(graph.size, int)
        rank[order] = np.arange(graph.size)
        # An edge is cut from when its first node goes to the donor until its second does.
        opening = np.where(rank[graph.a] < rank[graph.b], graph.border, -graph.border)
        cuts = np.bincount(graph.a, opening, graph.size) - np.bincount(graph.b, opening, graph.size)
        moves = np.where(self._present, -graph.area, graph.area)
        prices = self._prices(
            *(np.cumsum(terms[order]) for terms in (cuts, graph.load, moves, graph.area))
        )
        return np.asarray(rank <= np.argmin(prices[:-1]))

    def _connected(self, split: Mask) -> Mask:
        """The receiver gets the heaviest piece outside the donor's heaviest, the donor the rest."""
        graph, pieces = self._graph, self._graph.pieces(split)
        if pieces.max() == 1:
            return split
        kept = graph.heaviest(pieces, split)
        return ~graph.heaviest(graph.pieces(kept), ~kept)

    def _depth_beyond(self, split: Mask) -> Floats:
        """Each node's distance from the border, negative on the donor's side."""
        graph = self._graph
        crossing = split[graph.a] != split[graph.b]
        links = sparse.csr_matrix((graph.lengths(), (graph.a, graph.b)), (graph.size, graph.size))
        edge = np.union1d(graph.a[crossing], graph.b[crossing])
        depth = csgraph.dijkstra(links, directed=False, indices=edge, min_only=True)
        depth += np.sqrt(graph.area) / 2
        return np.asarray(np.where(split, -depth, depth))

    def _smoothed(self, depth: Floats) -> Floats:
        """Diffused along the floor in a band around zero, so its contours meet walls squarely."""
        graph, reach = self._graph, max(_SMOOTHING * self._width, 2.0)
        band = np.abs(depth) < 1.5 * reach
        part = graph.part(band)
        # Nodes at the band's rim are held nearly as they are.
        hold = part.area / reach**2 * np.where(np.abs(depth[band]) < 1.2 * reach, 1, 30)
        smoothed = depth.copy()
        smoothed[band] = _factor(part.laplacian(hold)).solve(hold * depth[band])
        return smoothed

    def _potentials(self, random: np.random.Generator) -> Floats:
        """Columns whose contours cut the floor crosswise, lower on the donor's side on average."""
        graph, present = self._graph, self._present
        solve = _factor(graph.laplacian(np.eye(1, graph.size)[0])).solve
        contrast = np.where(
            present,
            -graph.area / graph.area[present].sum(),
            graph.area / graph.area[~present].sum(),
        )
        noise = (
            random.standard_normal((graph.size, _RANDOM_POTENTIALS)) * np.sqrt(graph.area)[:, None]
        )
        noise -= graph.area[:, None] * noise.sum(axis=0) / graph.area.sum()
        spread_out = solve(np.column_stack([contrast, noise]))
        # Between one source and one sink, both sides of every contour are connected.
        poles, columns = np.zeros(spread_out.shape), np.arange(spread_out.shape[1])
        poles[spread_out.argmin(axis=0), columns], poles[spread_out.argmax(axis=0), columns] = -1, 1
        potentials = np.column_stack([spread_out[:, 0], solve(poles)])
        # The other way round, the robots would swap places and void the flow.
        return np.asarray(potentials * np.where(contrast @ potentials < 0, -1, 1))


def _factor(matrix: sparse.csc_matrix) -> sparse.linalg.SuperLU:
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
