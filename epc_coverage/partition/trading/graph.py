"""Floor as a graph of connected patches. Lengths and areas are in cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from epc_coverage.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Graph:
    """Patches of floor, and the borders between them."""

    # Per node. `centre` is (row, col).
    load: Floats
    area: Floats
    centre: Floats
    # Per edge: its two nodes, and the length of the border between them.
    a: Ints
    b: Ints
    border: Floats

    @classmethod
    def summing_edges(
        cls, load: Floats, area: Floats, centre: Floats, a: Ints, b: Ints, border: Floats
    ) -> Graph:
        """From edges that may repeat, either way round."""
        ends = np.minimum(a, b), np.maximum(a, b)
        edges = sparse.csr_matrix((border, ends), shape=(len(load), len(load))).tocoo()
        return cls(load, area, centre, edges.row.astype(int), edges.col.astype(int), edges.data)

    @property
    def size(self) -> int:
        return len(self.load)

    @cached_property
    def _first_edges(self) -> Ints:
        """Per node and one more. Edges are sorted by their first node."""
        return np.concatenate([[0], np.cumsum(np.bincount(self.a, minlength=self.size))])

    def part(self, nodes: Mask) -> Graph:
        # Only these nodes' edges are looked at, so a trade costs no more in a large fleet.
        own = np.flatnonzero(nodes)
        ends = self._first_edges[own + 1]
        counts = ends - self._first_edges[own]
        edges = np.repeat(ends - np.cumsum(counts), counts) + np.arange(counts.sum())
        kept = edges[nodes[self.b[edges]]]
        new = np.empty(self.size, int)
        new[own] = np.arange(own.size)
        return Graph(
            self.load[own],
            self.area[own],
            self.centre[own],
            new[self.a[kept]],
            new[self.b[kept]],
            self.border[kept],
        )

    def pieces(self, kind: Ints | Mask) -> Ints:
        """A label per node; nodes share one if they are connected through nodes of their kind."""
        alike = kind[self.a] == kind[self.b]
        # Edges are sorted by their first node, which is all that CSR needs.
        starts = np.concatenate([[0], np.cumsum(np.bincount(self.a[alike], minlength=self.size))])
        links = sparse.csr_matrix(
            (self.border[alike], self.b[alike], starts), (self.size, self.size)
        )
        return np.asarray(csgraph.connected_components(links, directed=False)[1])

    def heaviest(self, labels: Ints, among: Mask) -> Mask:
        """Of the pieces that hold some nodes, the one with the most load, or else the most area."""
        weights = self.load[among] + 1e-12 * self.area[among]
        return np.asarray(labels == np.argmax(np.bincount(labels[among], weights)))

    def merged(self, labels: Ints) -> Graph:
        area = np.bincount(labels, self.area).astype(float)
        moments = [np.bincount(labels, self.area * axis) for axis in self.centre.T]
        a, b = labels[self.a], labels[self.b]
        apart = a != b
        return Graph.summing_edges(
            np.bincount(labels, self.load).astype(float),
            area,
            np.column_stack(moments) / area[:, None],
            a[apart],
            b[apart],
            self.border[apart],
        )

    def lengths(self) -> Floats:
        """Per edge, the distance between its nodes' centres."""
        rows, cols = self.centre.T
        squares = (rows[self.a] - rows[self.b]) ** 2 + (cols[self.a] - cols[self.b]) ** 2
        return np.asarray(np.sqrt(np.maximum(squares, 1.0)))

    def laplacian(self, to_ground: Floats) -> sparse.csc_matrix:
        """Of the floor as a conducting sheet, with a conductance from each node to ground."""
        conductance = self.border / self.lengths()
        nodes = np.arange(self.size)
        diagonal = to_ground + sum(
            np.bincount(end, conductance, self.size) for end in (self.a, self.b)
        )
        entries = np.concatenate([-conductance, -conductance, diagonal])
        places = np.concatenate([self.a, self.b, nodes]), np.concatenate([self.b, self.a, nodes])
        return sparse.csc_matrix((entries, places), shape=(self.size, self.size))

    def cut(self, side: Mask) -> float:
        return float(self.border[side[self.a] != side[self.b]].sum())
