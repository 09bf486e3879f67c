"""Merging and splitting the outlines of zones, in metres in the map's frame."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.ops import split as split_by

from epc_coverage.errors import InputError
from epc_coverage.geometry.polygon import Corner, Polygon

# Zones on the two sides of a wall are neighbours.
_THICKEST_WALL = 0.5
# Corners are rounded to millimetres.
_PRECISION = 0.001
# A piece thinner than this is a slip of the hand.
_THINNEST_PIECE = 0.02
# Far beyond any map, and small enough for exact millimetres.
_FARTHEST = 1e9


def merged(a: Polygon, b: Polygon) -> Polygon:
    """One outline, without holes, round two that overlap, touch or have a wall between them."""
    one, other = _shape(a), _shape(b)
    if (gap := one.distance(other)) > _THICKEST_WALL + _PRECISION:
        problem = f"are {gap:.2f} m apart, which is too far to merge them"
        cure = f"Move a corner until they are within {_THICKEST_WALL:g} m of each other."
        raise InputError("The zones", "", problem, cure)
    both, reach = one | other, _THICKEST_WALL / 2 + 2 * _PRECISION
    # A morphological closing fills the wall. The zones keep the notches that are their own.
    closed = both.buffer(reach, join_style="mitre").buffer(-reach, join_style="mitre")
    between = [
        filling.buffer(_PRECISION / 10, join_style="mitre")
        for filling in polygons_in(closed - both)
        if max(filling.distance(one), filling.distance(other)) < _PRECISION
    ]
    whole = shapely.set_precision(shapely.union_all([both, *between]), _PRECISION)
    if len(polygons_in(whole)) > 1:
        # They meet only corner to corner, or one of them crosses itself.
        whole = _bridged(polygons_in(whole))
    return corners_of(polygons_in(whole)[0])


def split(polygon: Polygon, line: Sequence[Corner]) -> list[Polygon]:
    """The pieces that a straight stroke cuts an outline into, largest first.

    Each end of the stroke that stops inside is carried on to the outline, and no further.
    """
    shape = _shape(polygon)
    if len(line) < 2 or not _are_places(line) or math.dist(line[0], line[-1]) < _PRECISION:
        raise InputError("The stroke", "", "has no length", "Draw it from one side to the other.")
    start, end = np.array([line[0], line[-1]], float)
    along = (end - start) / math.dist(start, end)
    far = shapely.hausdorff_distance(shapely.Point(start), shape.envelope) + 1
    chords = shapely.get_parts(shape & shapely.LineString([start - far * along, end + far * along]))
    stroke = shapely.LineString([start, end]).buffer(_PRECISION, cap_style="flat")
    pieces = polygons_in(shape)
    uncut = len(pieces)
    for chord in chords:
        if chord.length > _PRECISION and chord.intersects(stroke):
            ends = sorted(np.array(chord.coords), key=lambda point: float(point @ along))
            cut = shapely.LineString([ends[0] - _PRECISION * along, ends[-1] + _PRECISION * along])
            pieces = [part for piece in pieces for part in split_by(piece, cut).geoms]
    pieces = [piece for piece in pieces if not piece.buffer(-_THINNEST_PIECE / 2).is_empty]
    if len(pieces) <= uncut:
        raise InputError("The stroke", "", "does not cut the zone", "Draw it across the zone.")
    return [corners_of(piece) for piece in sorted(pieces, key=lambda piece: -piece.area)]


def polygons_in(shape: shapely.Geometry) -> list[shapely.Polygon]:
    """The parts that have an area, largest first."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return sorted((part for part in parts if part.area > 0), key=lambda part: -part.area)


def corners_of(shape: shapely.Polygon) -> Polygon:
    """The outer ring to the millimetre, anticlockwise, without corners that do not turn."""
    filled = shapely.Polygon(shape.exterior)
    snapped = polygons_in(shapely.set_precision(filled, _PRECISION)) or [filled]
    # Normalising starts the ring at an extreme corner, which `simplify` could not drop anyway.
    ring = shapely.Polygon(snapped[0].exterior).normalize().simplify(2 * _PRECISION).exterior
    return tuple((round(x, 3) + 0.0, round(y, 3) + 0.0) for x, y in ring.coords[:0:-1])


def _shape(polygon: Polygon) -> shapely.Geometry:
    """By the even-odd rule if it crosses itself, as a zone is read."""
    if len(polygon) >= 3 and _are_places(polygon):
        shape = shapely.union_all(polygons_in(shapely.make_valid(shapely.Polygon(polygon))))
        if not shape.buffer(-_PRECISION).is_empty:
            return shape
    cure = "Give it at least three corners that are not on one line."
    raise InputError("The zone", "", "has an outline that encloses no area", cure)


def _are_places(points: Sequence[Corner]) -> bool:
    return all(abs(value) < _FARTHEST for point in points for value in point)


def _bridged(parts: list[shapely.Polygon]) -> shapely.Geometry:
    whole, rest = parts[0], parts[1:]
    while rest:
        nearest = rest.pop(int(shapely.distance(whole, rest).argmin()))
        bridge = shapely.shortest_line(whole, nearest).buffer(_THICKEST_WALL / 4, quad_segs=1)
        whole = shapely.union_all([whole, nearest, bridge])
    return whole
