"""One piece of floor, cut into the small connected patches that robots trade."""

from __future__ import annotations

import math
import zlib

import numpy as np
from scipy import ndimage, sparse

from epc_coverage.arrays import EIGHT_NEIGHBOURS, Floats, Ints, Mask
from epc_coverage.errors import MalformedMessageError
from epc_coverage.geometry.grid import bounding_window
from epc_coverage.partition.trading.graph import Graph
from epc_coverage.world.region import Region
from epc_coverage.world.site import Site

# A floor has at least this many patches, or one per cell, so time hardly grows with the map.
_PATCHES = 6_000
_PATCHES_PER_ROBOT = 500
# A patch with more than this of the smallest share is traded cell by cell.
_HEAVIEST = 1 / 250
# Cells that touch only at a corner are connected, but share next to no border.
_CORNER = 0.05


class Patches:
    """One piece of floor as small connected patches.

    `graph` has a node per patch, with its load in percent of the piece's workload.
    """

    def __init__(self, site: Site, piece: int, fineness: int = 1) -> None:
        floor = site.pieces == piece
        self._window = bounding_window(floor)
        floor = floor[self._window]
        load = site.floor_workload[self._window] * floor
        load = 100 * load / load.sum() if load.any() else 100 * floor / floor.sum()
        shares = [robot.share for robot in site.scenario.robots]
        wanted = fineness * max(_PATCHES, _PATCHES_PER_ROBOT * len(shares))
        labels = _pieces_of_blocks(floor, max(int(math.sqrt(floor.sum() / wanted)), 1))
        too_heavy = np.bincount(labels.ravel(), load.ravel()) > 100 * _HEAVIEST * min(shares) / sum(
            shares
        )
        alone = too_heavy[labels]
        labels[alone] = labels.max() + 1 + np.arange(np.count_nonzero(alone))
        used = np.bincount(labels[floor]) > 0
        # Each cell's patch; -1 off the floor.
        self._patch_at = (np.cumsum(used, dtype=np.int32) - 1)[labels]
        self.graph = graph = graph_of(self._patch_at, load)
        one_way = sparse.csr_matrix((graph.border, (graph.a, graph.b)), (graph.size, graph.size))
        # The length of border between each two patches.
        self.adjacency = (one_way + one_way.T).tocsr()

    def at(self, row: int, col: int) -> int:
        """The patch that holds a floor cell of this piece."""
        return int(self._patch_at[row - self._window[0].start, col - self._window[1].start])

    def mostly_in(self, region: Region) -> Mask:
        rows, cols = region.cells()
        rows, cols = rows - self._window[0].start, cols - self._window[1].start
        height, width = self._patch_at.shape
        within = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
        inside = self._patch_at[rows[within], cols[within]]
        return np.asarray(
            2 * np.bincount(inside[inside >= 0], minlength=self.graph.size) > self.graph.area
        )

    def region(self, patches: Mask) -> Region:
        if not patches.any():
            return Region.of(np.zeros((0, 0), bool))
        # No cell is further from its patch's centre than the patch is large.
        reach = self.graph.area[patches].max()
        centres = self.graph.centre[patches]
        low = np.maximum(centres.min(axis=0) - reach, 0).astype(int)
        high = (centres.max(axis=0) + reach).astype(int) + 1
        cells = np.append(patches, False)[self._patch_at[low[0] : high[0], low[1] : high[1]]]
        return Region.of(
            cells, (self._window[0].start + int(low[0]), self._window[1].start + int(low[1]))
        )

    def decode(self, content: bytes) -> Ints:
        try:
            gaps = np.frombuffer(
                zlib.decompressobj().decompress(content, 4 * self.graph.size), "<u4"
            )
        except (zlib.error, ValueError):
            raise MalformedMessageError("its patches cannot be unpacked") from None
        patches = np.cumsum(gaps, dtype=np.int64)
        if patches.size and patches[-1] >= self.graph.size:
            raise MalformedMessageError("it names patches that the floor does not have")
        return patches


def encode(patches: Ints) -> bytes:
    """The gaps between ascending patch numbers are mostly 1, and deflate to almost nothing."""
    return zlib.compress(np.diff(patches, prepend=0).astype("<u4").tobytes())


def _pieces_of_blocks(floor: Mask, block: int) -> Ints:
    """A label from 1 for each connected piece of floor within a square block."""
    # With an empty line between the blocks, labelling cannot join them.
    rows, cols = (np.arange(size) + np.arange(size) // block for size in floor.shape)
    spaced = np.zeros((rows[-1] + 1, cols[-1] + 1), bool)
    spaced[np.ix_(rows, cols)] = floor
    return np.asarray(ndimage.label(spaced, EIGHT_NEIGHBOURS)[0][np.ix_(rows, cols)])


def graph_of(patch_at: Ints, load: Floats) -> Graph:
    floor = patch_at >= 0
    patch = patch_at[floor]
    area = np.bincount(patch).astype(float)
    centre = (
        np.column_stack([np.bincount(patch, axis) for axis in np.nonzero(floor)]) / area[:, None]
    )
    edges = []
    for here, there, border in (
        (patch_at[:, :-1], patch_at[:, 1:], 1.0),
        (patch_at[:-1], patch_at[1:], 1.0),
        (patch_at[:-1, :-1], patch_at[1:, 1:], _CORNER),
        (patch_at[:-1, 1:], patch_at[1:, :-1], _CORNER),
    ):
        across = (here != there) & (here >= 0) & (there >= 0)
        edges.append((here[across], there[across], np.full(np.count_nonzero(across), border)))
    a, b, borders = map(np.concatenate, zip(*edges, strict=True))
    return Graph.summing_edges(
        np.bincount(patch, load[floor]).astype(float), area, centre, a, b, borders
    )
