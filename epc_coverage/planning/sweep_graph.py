"""The paper's sweep graph: a grid inside the region, a ring along its boundary, and links.

Vertices are floor cells, as (row, col). An edge's `path` is the line that a robot drives along
it, from its `start` vertex.
"""

from __future__ import annotations

from itertools import pairwise

import networkx as nx
import numpy as np

from epc_coverage.arrays import Ints, Mask, Points
from epc_coverage.planning.paths import arc_lengths, outlines, subdivided
from epc_coverage.planning.routes import Router
from epc_coverage.planning.swath import lane_radius
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

Cell = tuple[int, int]

# Lane spacing over tool radius at which two uniform discs give the most even dose (eq. 46-47).
SPACING_PER_RADIUS = 1.89


def build_sweep_graph(site: Site, robot: RobotSpec, region: Region) -> nx.Graph:
    """Connected, even when the region is not."""
    builder = _Builder(site, robot, region)
    builder.add_grid()
    builder.add_rings()
    builder.add_links()
    builder.join_pieces()
    return builder.graph


def edge_path(graph: nx.Graph, tail: Cell, head: Cell) -> Points:
    edge = graph.edges[tail, head]
    return np.asarray(edge["path"] if edge["start"] == tail else edge["path"][::-1])


class _Builder:
    """Collects the vertices and edges of a sweep graph."""

    def __init__(self, site: Site, robot: RobotSpec, region: Region) -> None:
        self.graph = nx.Graph()
        self._grid, self._region, self._router = site.grid, region, Router(site, robot)
        self._inside = region.on_map(site.grid.shape)
        # In cells. Lines snap to cell centres, so they cannot lie closer than one cell.
        self._spacing = max(SPACING_PER_RADIUS * lane_radius(site, robot) / site.grid.cell, 1.0)
        rows, cols = region.cells()
        leftmost = np.argmin(cols)
        self._rows, self._half_rows = self._lines(rows[leftmost], site.grid.shape[0])
        self._cols, self._half_cols = self._lines(cols[leftmost], site.grid.shape[1])
        self._ring_cells: list[Cell] = []

    def add_grid(self) -> None:
        for i, j in np.argwhere(self._inside[np.ix_(self._rows, self._cols)]):
            cell = int(self._rows[i]), int(self._cols[j])
            self.graph.add_node(cell)
            if i:
                self._join_straight(cell, (int(self._rows[i - 1]), cell[1]))
            if j:
                self._join_straight(cell, (cell[0], int(self._cols[j - 1])))

    def add_rings(self) -> None:
        corner = [span.start for span in self._region.window]
        for outline, crosses_row in outlines(self._region.mask):
            cells = outline + corner
            on_line = np.where(
                crosses_row, self._half_rows[cells[:, 0]], self._half_cols[cells[:, 1]]
            )
            stops = np.flatnonzero(on_line) if on_line.any() else np.array([0])
            twice_round = np.vstack([cells, cells])
            for first, last in pairwise([*stops, stops[0] + len(cells)]):
                tail, head = _cell(twice_round[first]), _cell(twice_round[last])
                self._ring_cells.append(tail)
                self.graph.add_node(tail)
                path = self._grid.centres(*twice_round[first : last + 1].T)
                self._join(tail, head, self._router.straightened(path))

    def add_links(self) -> None:
        on_rows, on_cols = set(self._rows.tolist()), set(self._cols.tolist())
        for row, col in self._ring_cells:
            if row in on_rows:
                for near in self._cols[np.abs(self._cols - col) < self._spacing]:
                    self._join_straight((row, col), (row, int(near)))
            if col in on_cols:
                for near in self._rows[np.abs(self._rows - row) < self._spacing]:
                    self._join_straight((row, col), (int(near), col))

    def join_pieces(self) -> None:
        """Tie the smallest piece to its nearest other, until one is left."""
        while len(pieces := sorted(map(sorted, nx.connected_components(self.graph)), key=len)) > 1:
            others = self._grid.centres(*np.vstack(pieces[1:]).T)
            own = self._grid.centres(*np.array(pieces[0]).T)
            outward = self._router.route(own[0], self._router.at_points(others))
            if not len(outward):
                self.graph.remove_nodes_from(pieces[0])
                continue
            # Coming back finds the piece's vertex nearest to the other, not just its first.
            self._add_way(self._router.route(outward[-1], self._router.at_points(own)))

    def _add_way(self, way: Points) -> None:
        """With a vertex per lane spacing, so that a long way lowers a path's mean weight."""
        points = subdivided(way, self._grid.cell)
        lengths = arc_lengths(points)
        marks = np.arange(0, lengths[-1], self._spacing * self._grid.cell)
        stops = np.unique([*np.searchsorted(lengths, marks), len(points) - 1])
        cells = np.column_stack(self._grid.cells_at(points))
        for first, last in pairwise(stops):
            self._join(_cell(cells[first]), _cell(cells[last]), points[first : last + 1])

    def _lines(self, anchor: int, size: int) -> tuple[Ints, Mask]:
        """The grid's lines along one axis, and a mask of the lines at half its spacing."""
        count = int(size / self._spacing) + 1
        lines = np.round(anchor + np.arange(-2 * count, 2 * count) * self._spacing / 2).astype(int)
        within = (lines >= 0) & (lines < size)
        half = np.zeros(size, bool)
        half[lines[within]] = True
        return np.unique(lines[::2][within[::2]]), half

    def _join_straight(self, tail: Cell, head: Cell) -> None:
        (low_row, low_col), (high_row, high_col) = sorted((tail, head))
        if self._inside[low_row : high_row + 1, low_col : high_col + 1].all():
            self._join(tail, head, self._grid.centres(*np.array([tail, head]).T))

    def _join(self, tail: Cell, head: Cell, path: Points) -> None:
        if tail != head and not self.graph.has_edge(tail, head):
            self.graph.add_edge(tail, head, start=tail, path=path)


def _cell(pair: Ints) -> Cell:
    return int(pair[0]), int(pair[1])
