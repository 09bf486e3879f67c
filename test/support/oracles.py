"""Slow, plain versions of the geometry, written from its definitions."""

import heapq
import math

import numpy as np

CELL = 0.05
EIGHT = [(r, c) for r in (-1, 0, 1) for c in (-1, 0, 1) if r or c]


def cluttered_floor(seed, shape=(44, 56), boxes=7):
    """A free mask with thin walls, blocks and specks."""
    random = np.random.default_rng(seed)
    free = np.ones(shape, bool)
    for _ in range(boxes):
        row, col = random.integers(shape)
        height, width = random.permutation([random.integers(1, 4), random.integers(1, 30)])
        free[row : row + height, col : col + width] = False
    return free


def centres(mask, cell=CELL, origin=(0, 0)):
    """The (x, y) of the set cells, row by row."""
    return (np.argwhere(mask)[:, ::-1] + 0.5) * cell + origin


def wall_centres(free, cell=CELL, origin=(0, 0)):
    """With a ring of wall around the image."""
    return centres(~np.pad(free, 1), cell, origin) - cell


def distances(these, those):
    return np.linalg.norm(these[:, None] - those[None], axis=2)


def distance_to_segment(points, start, end):
    start, end = np.array(start[:2], float), np.array(end[:2], float)
    to_ends = distances(points, np.array([start, end])).min(axis=1)
    length = math.dist(start, end)
    if not length:
        return to_ends
    ux, uy = (end - start) / length
    along, across = ((points - start) @ [[ux, -uy], [uy, ux]]).T
    return np.where((along > 0) & (along < length), np.abs(across), to_ends)


def dijkstra(passable, source):
    """Lengths in cells of the shortest 8-connected paths from a (row, col)."""
    found = np.full(passable.shape, np.inf)
    queue = [(0.0, *source)]
    while queue:
        length, row, col = heapq.heappop(queue)
        inside = 0 <= row < passable.shape[0] and 0 <= col < passable.shape[1]
        if inside and passable[row, col] and length < found[row, col]:
            found[row, col] = length
            for r, c in EIGHT:
                heapq.heappush(queue, (length + math.hypot(r, c), row + r, col + c))
    return found


def drivable_cells(free, clearance, cell=CELL):
    wall_distance = distances(centres(free, cell), wall_centres(free, cell)).min(axis=1) - cell / 2
    drivable = free.copy()
    drivable[free] = wall_distance >= clearance - 1e-9
    return drivable


def connected_pieces(mask):
    """Largest first."""
    left, pieces = mask.copy(), []
    while left.any():
        pieces.append(np.isfinite(dijkstra(left, tuple(np.argwhere(left)[0]))))
        left &= ~pieces[-1]
    return sorted(pieces, key=np.sum, reverse=True)


def sight_is_blocked(walls, eyes, target, half_side):
    """Per eye, whether its line to `target` meets a square around one of `walls`."""
    direction = (eyes - target)[:, None] + 1e-15
    edges = [(walls - target + side)[None] / direction for side in (-half_side, half_side)]
    enters, leaves = np.minimum(*edges).max(axis=2), np.maximum(*edges).min(axis=2)
    return (np.maximum(enters, 0) <= np.minimum(leaves, 1)).any(axis=1)
