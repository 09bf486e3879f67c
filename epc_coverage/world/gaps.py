"""Finds and measures the gap that keeps robots out of a place."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from epc_coverage.arrays import Floats, Ints
from epc_coverage.geometry.grid import SLACK
from epc_coverage.world.site import Site

_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1))


@dataclass(frozen=True)
class Gap:
    """A passage that is too narrow for the robots."""

    x: float
    y: float
    width_m: float
    needed_m: float
    short_by_m: float
    # The largest margin that lets the fleet through; None if the body alone is too wide.
    margin_m: float | None


def passable_width(site: Site) -> float:
    """Of a gap along the map's axes: an odd number of cells, so that one lies in its middle."""
    cell = site.grid.cell
    return (2 * math.ceil((site.clearance - SLACK) / cell - 0.5) + 1) * cell


def gaps_before(
    site: Site, wall_distance: Floats, pieces: Ints, spots: tuple[Ints, Ints]
) -> list[Gap | None]:
    """Per drivable cell in `spots`, the tightest spot on the widest way to it from the floor.

    `pieces` numbers the drivable ones. None where no way leads.
    """
    # The floor is node 0, each other piece one node, and so is each free cell between them.
    rows, cols = np.nonzero(site.free & (pieces == 0))
    first = int(pieces.max()) + 1
    nodes = np.where(site.free, pieces * ~site.floor, -1)
    nodes[rows, cols] = first + np.arange(rows.size)
    widths = np.concatenate([np.full(first, np.inf), wall_distance[rows, cols]])
    parents = _widest_ways(np.pad(nodes, 1, constant_values=-1), rows + 1, cols + 1, widths)
    gaps: list[Gap | None] = []
    for node in nodes[spots]:
        way = [node]
        while way[-1] > 0:
            way.append(parents[way[-1]])
        if way[-1] < 0:
            gaps.append(None)
            continue
        tightest = np.array(way)[widths[way] <= widths[way].min() + SLACK] - first
        # Of the last tight stretch before the place, which may be a long passage, the middle.
        apart = np.hypot(np.diff(rows[tightest]), np.diff(cols[tightest])) > 2
        middle = tightest[int(np.argmax([*apart, True])) // 2]
        gaps.append(_measure(site, int(rows[middle]), int(cols[middle]), widths[first + middle]))
    return gaps


def _widest_ways(nodes: Ints, rows: Ints, cols: Ints, widths: Floats) -> Ints:
    """Each node's parent, towards the floor, in the spanning tree of the widest links."""
    links = []
    for step in _STEPS:
        for down, right in (step, np.negative(step)):
            others = nodes[rows + down, cols + right]
            # A wall drawn as a diagonal of single cells has no gaps.
            joined = (nodes[rows + down, cols] >= 0) | (nodes[rows, cols + right] >= 0)
            here = nodes[rows, cols].astype(np.int64)
            links.append((here * widths.size + others)[joined & (others >= 0) & (others < here)])
    a, b = np.divmod(np.unique(np.concatenate(links)), widths.size)
    levels, tightness = np.unique(-widths, return_inverse=True)
    looser, tighter = np.sort([tightness[a], tightness[b]], axis=0)
    # Of equally tight links, those that lead away from the wall come first.
    costs = (tighter * levels.size + looser).astype(float)
    # Older scipy takes only 32-bit indices.
    graph = sparse.csr_matrix((costs, (a.astype(np.int32), b.astype(np.int32))), (widths.size,) * 2)
    parents: Ints = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(graph), 0, False)[1]
    return parents


def _measure(site: Site, row: int, col: int, wall_distance: float) -> Gap:
    """From the wall nearest to a cell, across to the nearest on its other side."""
    grid, clearance = site.grid, site.clearance
    x, y = grid.centres(np.array([row]), np.array([col]))[0]
    window = grid.window_around(x, y, wall_distance + 4 * grid.cell)
    # The padding is the wall outside the image; inside it, it is too far away to matter.
    rows, cols = np.nonzero(~np.pad(site.free[window], 1))
    walls = grid.crop(window).centres(rows - 1, cols - 1) - (x, y)
    lengths = np.hypot(*walls.T)
    near = walls[np.argmin(lengths)]
    across = np.where(walls @ near < -0.7 * lengths * lengths.min(), lengths, np.inf)
    far = walls[np.argmin(across)]
    if across.min() > lengths.min() + 2 * grid.cell:
        far = -near
    width = math.dist(near, far) - grid.cell
    needed = passable_width(site)
    if needed <= width + grid.cell / 4:
        # A slanted gap's middle can miss every cell's centre.
        needed = width + 2 * (clearance - wall_distance)
    x, y = (x, y) + (near + far) / 2
    spare = wall_distance - (clearance - site.scenario.margin) + SLACK
    x, y, width, needed, short = np.round([x, y, width, needed, needed - width], 3).tolist()
    return Gap(x, y, width, needed, short, math.floor(spare * 1000) / 1000 if spare >= 0 else None)
