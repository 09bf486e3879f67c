"""The paper's planner: drive the path of the sweep graph that lacks most per vertex."""

from __future__ import annotations

from itertools import pairwise

import networkx as nx
import numpy as np

from epc_coverage.arrays import Floats, Points
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.blind_spots import BlindSpots
from epc_coverage.planning.mean_path import best_mean_path
from epc_coverage.planning.paths import NO_PATH, arc_lengths
from epc_coverage.planning.planner import field_window
from epc_coverage.planning.routes import Router
from epc_coverage.planning.sweep_graph import build_sweep_graph, edge_path
from epc_coverage.scenario.robot_spec import RobotSpec
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site


class BellmanFordPlanner:
    """Plans each path on the paper's sweep graph."""

    def __init__(self, site: Site, robot: RobotSpec) -> None:
        self._site, self._robot = site, robot
        self._grid, self._router = site.grid, Router(site, robot)

    def assign(self, region: Region) -> None:
        site, robot = self._site, self._robot
        self._graph = build_sweep_graph(site, robot, region)
        self._cells = list(self._graph)
        self._vertex_at = {cell: vertex for vertex, cell in enumerate(self._cells)}
        adjacency = nx.to_scipy_sparse_array(self._graph, self._cells, weight=None, format="csr")
        self._csr = adjacency.indptr.astype(np.int32), adjacency.indices.astype(np.int32)
        rows, cols = np.array(self._cells).T
        self._any_vertex = self._router.at_points(site.grid.centres(rows, cols))
        # Vertices on the way between two pieces are a neighbour's to cover, and weigh nothing.
        self._own = region.on_map(site.grid.shape)[rows, cols]
        rows, cols = rows[self._own], cols[self._own]
        window = field_window(site, robot, region)
        self._in_field = rows - window[0].start, cols - window[1].start
        self._target = site.demand.target[site.cell_index[rows, cols]]
        self._importance = site.demand.importance[site.cell_index[rows, cols]]
        self._blind_spots = BlindSpots(site, robot, site.cell_index[rows, cols])

    def plan(self, start: Pose, levels: Floats) -> Points:
        approach = np.array([start[:2]])
        if self._grid.cell_at(start.x, start.y) not in self._vertex_at:
            approach = self._router.route(start, self._any_vertex)
            if not len(approach):
                return NO_PATH
        held = self._blind_spots.corrected(levels[self._in_field])
        weight = np.zeros(len(self._cells))
        weight[self._own] = self._importance * np.maximum(self._target - held, 0)
        first = self._vertex_at[self._grid.cell_at(*approach[-1])]
        vertices = best_mean_path(*self._csr, weight, first)
        cells = [self._cells[vertex] for vertex in vertices]
        path = np.vstack([approach, *(edge_path(self._graph, *edge) for edge in pairwise(cells))])
        visited = np.zeros(len(self._cells), bool)
        visited[vertices] = True
        self._blind_spots.on_plan(visited[self._own], arc_lengths(path)[-1])
        return path
