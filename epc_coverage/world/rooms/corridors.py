"""Cutting a network of corridors and halls into pieces, by approximate convex decomposition."""

from __future__ import annotations

import heapq
from collections.abc import Iterator

import numpy as np
import shapely
from scipy import ndimage

from epc_coverage.arrays import Ints
from epc_coverage.geometry.outlines import polygons_in
from epc_coverage.world.rooms.raster import cells_in, each_label, grown, shape_of

# In metres.
_WIDEST_CORRIDOR, _DETAIL = 4.0, 0.3
# In square metres. Two pieces stay apart if joining them would add more to their convex hulls.
_MOST_CONCAVITY, _SMALLEST_PIECE = 20.0, 10.0
# A region that fills this share of its convex hull is one room.
_COMPACT = 0.75


def cut_corridors(rooms: Ints, cell: float) -> Ints:
    """The same labels, and new ones for the pieces of a room that winds or surrounds others."""
    result = rooms.copy()
    for _, window, cells in each_label(rooms, border=1):
        shape = polygons_in(shape_of(cells))[0]
        others = (rooms[window] > 0) & ~cells
        enclosed = np.argwhere(others & ndimage.binary_fill_holes(cells))[::50, ::-1] + 0.5
        concavity = shape.convex_hull.area - shape.area
        is_compact = shape.area >= _COMPACT * shape.convex_hull.area
        if not enclosed.size and (is_compact or concavity * cell**2 <= _MOST_CONCAVITY):
            continue
        faces = _faces(shape.simplify(_DETAIL / cell), cell)
        pieces = np.zeros(cells.shape, int)
        for number, piece in enumerate(_joined(faces, cell), result.max() + 1):
            pieces[cells_in(piece, cells.shape)] = number
        if pieces.any():
            result[window][cells] = grown(pieces * cells, np.inf)[cells]
    return result


def _faces(shape: shapely.Polygon, cell: float) -> list[shapely.Polygon]:
    """What is left after every short cut that carries a wall on past a corner."""
    lines = shapely.union_all([shape.boundary, *_cuts(shape, cell)])
    faces = polygons_in(shapely.polygonize(shapely.get_parts(lines)))
    return [face for face in faces if shape.contains(face.representative_point())]


def _cuts(shape: shapely.Polygon, cell: float) -> Iterator[shapely.LineString]:
    boundary = shape.boundary
    shapely.prepare(shape)
    for ring in shapely.get_rings(shape):
        corners = np.array(ring.coords[:-1])
        for side in (1, -1):
            for corner, wall in zip(corners, corners - np.roll(corners, side, axis=0), strict=True):
                length = np.hypot(*wall)
                # A wall that is short, or nearly along an axis, is carried on along that axis.
                if length * cell < _WIDEST_CORRIDOR / 2 or np.abs(wall).min() < 0.2 * length:
                    wall = np.sign(wall) * (np.arange(2) == np.abs(wall).argmax())
                heading = wall / np.hypot(*wall)
                ray = [corner + heading, corner + heading * _WIDEST_CORRIDOR / cell]
                if not shapely.contains_xy(shape, *ray[0]):
                    continue
                hits = shapely.get_coordinates(boundary & shapely.LineString(ray))
                if hits.size:
                    reach = ((hits - corner) @ heading).min()
                    yield shapely.LineString([corner, corner + heading * (reach + 0.01)])


def _joined(faces: list[shapely.Polygon], cell: float) -> list[shapely.Geometry]:
    """Agglomerative merging: the two neighbours whose union is most nearly convex go first."""
    pieces = dict(enumerate(faces))
    queue: list[tuple[float, int, int]] = []

    def offer(new: int) -> None:
        one = pieces[new]
        earlier = np.array([number for number in pieces if number < new], int)
        for old in earlier[shapely.intersects(one, [pieces[number] for number in earlier])]:
            other = pieces[old]
            border = (one & other).length * cell
            if border < _DETAIL / 10:
                continue
            hulls = shapely.convex_hull([shapely.GeometryCollection([one, other]), one, other])
            concavity = shapely.area(hulls) @ (1, -1, -1) * cell**2
            is_small = min(one.area, other.area) * cell**2 < _SMALLEST_PIECE
            if is_small or concavity <= _MOST_CONCAVITY:
                heapq.heappush(queue, ((max(concavity, 0) + 1) / border, int(old), new))

    for number in range(1, len(faces)):
        offer(number)
    count = len(faces)
    while queue:
        _, a, b = heapq.heappop(queue)
        if a in pieces and b in pieces:
            both = pieces[a] | pieces[b]
            holes = [shapely.Polygon(ring).area for ring in shapely.get_rings(both)[1:]]
            if max(holes, default=0) * cell**2 < _SMALLEST_PIECE:
                del pieces[a], pieces[b]
                pieces[count] = both
                if len(pieces) > 1:
                    offer(count)
                count += 1
    return list(pieces.values())
