"""One piece of floor as the laws with generators see it, and its power diagrams."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Ints, Mask, Points
from epc_coverage.errors import MalformedMessageError
from epc_coverage.geometry.geodesic import geodesic_distance
from epc_coverage.geometry.grid import Grid, bounding_window
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

Point = tuple[float, float]

# Larger floors are marched on square blocks of cells, to keep a round short.
_NODES_WANTED = 40_000
# As (row, col) steps: east, west, north, south, then the diagonals.
_STEPS = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1))


@dataclass(frozen=True, eq=False)
class Diagram:
    """A power diagram over a lattice.

    Each node belongs to the robot with the least distance² - weight.
    """

    generators: tuple[Point, ...]
    distances: tuple[Floats, ...]
    owner: Ints
    least_power: Floats


class Lattice:
    """Nodes are the blocks that hold floor; arrays have one entry per node."""

    def __init__(self, site: Site, piece: int, nodes_wanted: int = _NODES_WANTED) -> None:
        floor = site.pieces == piece
        self._window = bounding_window(floor)
        self._floor = floor[self._window]
        # Blocks narrower than the clearance cannot join the two sides of a wall.
        widest = max(int(site.clearance / site.grid.cell), 1)
        block = min(math.ceil(math.sqrt(self._floor.sum() / nodes_wanted)), widest)
        rows, cols = np.nonzero(self._floor)
        shape = (self._floor.shape[0] - 1) // block + 1, (self._floor.shape[1] - 1) // block + 1
        self.grid = Grid(shape, block * site.grid.cell, site.grid.crop(self._window).origin)
        self._passable = np.zeros(shape, bool)
        self._passable[rows // block, cols // block] = True
        self._rows, self._cols = np.nonzero(self._passable)
        self.size = self._rows.size
        self._node_at = np.full(shape, -1)
        self._node_at[self._passable] = np.arange(self.size)
        self._node_of_cell = self._node_at[rows // block, cols // block]
        self.centres: Points = self.grid.centres(self._rows, self._cols)
        workload = np.bincount(self._node_of_cell, site.floor_workload[self._window][rows, cols])
        if not workload.any():
            workload = np.bincount(self._node_of_cell).astype(float)
        # In percent of the piece's total.
        self.workload: Floats = 100 * workload / workload.sum()
        self.distance = lru_cache(2 * len(site.scenario.robots))(self._distance)
        self.diagram = lru_cache(2)(self._diagram)

    @cached_property
    def neighbours(self) -> Ints:
        """Shape (8, nodes), in the order of `_STEPS`. A node stands in for a missing neighbour."""
        padded = np.pad(self._node_at, 1, constant_values=-1)
        found = np.array([padded[self._rows + 1 + dr, self._cols + 1 + dc] for dr, dc in _STEPS])
        return np.where(found < 0, np.arange(self.size), found)

    def node_under(self, point: Point) -> int | None:
        row, col = self.grid.cell_at(*point)
        on_floor = self.grid.holds(row, col) and self._passable[row, col]
        return int(self._node_at[row, col]) if on_floor else None

    def centre(self, node: int) -> Point:
        return float(self.centres[node, 0]), float(self.centres[node, 1])

    def entry(self, site: Site, position: Point) -> Point:
        """Where on the lattice a robot at this position stands, or would step onto it."""
        if self.node_under(position) is not None:
            return position
        row, col = site.nearest_floor_cell(*position)
        return self.centre(self.nearest(site.grid.centres(np.array([row]), np.array([col]))[0]))

    def nearest(self, point: Floats, among: Mask | None = None) -> int:
        squares = ((self.centres - point) ** 2).sum(axis=1)
        return int(np.argmin(squares if among is None else np.where(among, squares, np.inf)))

    def slope(self, values: Floats, nodes: Ints) -> Points:
        """The gradient at some nodes, by central differences, one-sided at walls."""
        ahead, behind = self.neighbours[[0, 2]][:, nodes], self.neighbours[[1, 3]][:, nodes]
        span = np.maximum((ahead != nodes).astype(int) + (behind != nodes), 1) * self.grid.cell
        return np.asarray((values[ahead] - values[behind]) / span).T

    def heaviest_piece(self, nodes: Mask) -> Mask:
        image = np.zeros(self.grid.shape, bool)
        image[self._passable] = nodes
        labels = ndimage.label(image, EIGHT_NEIGHBOURS)[0][self._passable]
        # The tiny addend ranks pieces without workload by area.
        loads = np.bincount(labels[nodes], self.workload[nodes] + 1e-12)
        return np.asarray(labels == np.argmax(loads))

    def region(self, nodes: Mask) -> Region:
        cells = np.zeros(self._floor.shape, bool)
        cells[self._floor] = nodes[self._node_of_cell]
        return Region.of(cells, (self._window[0].start, self._window[1].start))

    def _distance(self, generator: Point) -> Floats:
        if self.node_under(generator) is None:
            raise MalformedMessageError("a generator lies off the floor")
        return geodesic_distance(self.grid, self._passable, *generator)[self._passable]

    def _diagram(self, generators: tuple[Point, ...], weights: tuple[float, ...]) -> Diagram:
        distances = tuple(self.distance(generator) for generator in generators)
        owner, least = np.zeros(self.size, np.int16), np.full(self.size, np.inf)
        for place, (distance, weight) in enumerate(zip(distances, weights, strict=True)):
            power = distance**2 - weight
            owner[power < least] = place
            np.minimum(least, power, out=least)
        return Diagram(generators, distances, owner, least)
