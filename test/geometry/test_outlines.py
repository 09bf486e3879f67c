import math

import numpy as np
import pytest
import shapely

from epc_coverage.errors import InputError
from epc_coverage.geometry.outlines import merged, split
from epc_coverage.geometry.polygon import area, crosses_itself

U = ((0, 0), (6, 0), (6, 4), (4, 4), (4, 1), (2, 1), (2, 4), (0, 4))
BOW_TIE = ((0, 0), (4, 4), (4, 0), (0, 4))


def box(left, bottom, right, top):
    return (left, bottom), (right, bottom), (right, top), (left, top)


def turned(polygon, angle):
    cos, sin = math.cos(angle), math.sin(angle)
    return tuple((round(x * cos - y * sin, 3), round(x * sin + y * cos, 3)) for x, y in polygon)


@pytest.mark.parametrize("gap", [-1, 0, 0.1, 0.5])
def test_neighbours_merge_into_one_rectangle(gap):
    assert set(merged(box(0, 0, 4, 3), box(4 + gap, 0, 8, 3))) == set(box(0, 0, 8, 3))


@pytest.mark.parametrize("gap", [0, 0.2])
@pytest.mark.parametrize("angle", [0, 0.3, 1.0])
def test_a_merge_keeps_an_inside_corner(angle, gap):
    whole = merged(turned(box(0, 0, 4, 6), angle), turned(box(4 + gap, 0, 8, 3), angle))
    assert (len(whole), area(whole)) == (6, pytest.approx(36, abs=0.05))


def test_a_merge_has_no_hole():
    assert set(merged(U, box(0, 4.1, 6, 5))) == set(box(0, 0, 6, 5))


@pytest.mark.parametrize("gap", [0, 0.3])
def test_zones_that_meet_at_a_corner_are_bridged(gap):
    whole = merged(box(0, 0, 2, 2), box(2 + gap, 2 + gap, 4 + gap, 4 + gap))
    assert shapely.Polygon(whole).is_valid
    assert 8 < area(whole) < 8.5


def test_distant_zones_are_not_merged():
    with pytest.raises(InputError, match=r"0\.60 m apart.*Move a corner"):
        merged(box(0, 0, 4, 3), box(4.6, 0, 8, 3))


@pytest.mark.parametrize("stroke", [((1, -1), (1, 4)), ((1, 2.7), (1, 0.4)), ((1, 1), (1, 9))])
def test_a_rough_stroke_cuts_right_across(stroke):
    pieces = split(box(0, 0, 4, 3), stroke)
    assert [set(piece) for piece in pieces] == [set(box(1, 0, 4, 3)), set(box(0, 0, 1, 3))]


def test_a_stroke_cuts_only_the_arms_that_it_is_drawn_on():
    assert [area(piece) for piece in split(U, ((0.2, 3), (1.8, 3)))] == [16, 2]
    assert [area(piece) for piece in split(U, ((0.2, 3), (5, 3)))] == [14, 2, 2]


def test_a_stroke_may_carry_on_a_wall():
    assert [area(piece) for piece in split(U, ((2, 0.1), (2, 0.9)))] == [10, 8]


@pytest.mark.parametrize("stroke", [((5, 0), (5, 3)), ((5, 1), (6, 1)), ((0, 0), (4, 0))])
def test_a_stroke_that_misses_is_refused(stroke):
    with pytest.raises(InputError, match="does not cut"):
        split(box(0, 0, 4, 3), stroke)


@pytest.mark.parametrize("stroke", [(), ((1, 1),), ((1, 1), (1, 1)), ((1, 1), (math.nan, 1))])
def test_a_stroke_without_length_is_refused(stroke):
    with pytest.raises(InputError, match="no length"):
        split(box(0, 0, 4, 3), stroke)


@pytest.mark.parametrize(
    "flat", [(), ((0, 0), (1, 1)), ((0, 0), (1, 1), (2, 2)), ((0, 0), (1, 0), (math.inf, 1))]
)
def test_a_degenerate_outline_is_refused(flat):
    with pytest.raises(InputError, match="encloses no area"):
        merged(box(0, 0, 1, 1), flat)
    with pytest.raises(InputError, match="encloses no area"):
        split(flat, ((0, 1), (1, 0)))


def test_an_outline_that_crosses_itself_is_read_by_the_even_odd_rule():
    assert [area(piece) for piece in split(BOW_TIE, ((1, 0), (1, 4)))] == [4, 3, 1]
    assert area(merged(BOW_TIE, box(4, 0, 5, 4))) == pytest.approx(12, abs=0.2)


def test_scribbles_give_simple_outlines_or_a_refusal():
    random = np.random.default_rng(0)
    for _ in range(100):
        a, b, stroke = (random.uniform(0, 5, (n, 2)).round(1).tolist() for n in (7, 4, 2))
        try:
            outlines = [merged(a, b), *split(a, stroke)]
        except InputError:
            continue
        assert all(area(outline) > 0 and not crosses_itself(outline) for outline in outlines)
