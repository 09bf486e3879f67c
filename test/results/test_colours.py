"""Colours as they look without each kind of cone, by coloraide's models."""

import itertools

import numpy as np
import pytest

from epc_coverage.results.drawing.colours import robot_colour
from epc_coverage.results.page import scales

Color = pytest.importorskip("coloraide", reason="no coloraide; see `make test`").Color
sights = pytest.mark.parametrize("sight", [None, "protan", "deutan", "tritan"])


def seen(colours, sight):
    colours = [Color("srgb", colour) for colour in colours]
    return [colour.filter(sight).fit() if sight else colour for colour in colours]


def least_difference(pairs):
    """CIEDE2000, in which about 2 is just noticeable."""
    return min(a.delta_e(b, method="2000") for a, b in pairs)


@sights
def test_seven_robots_can_be_told_apart_and_from_unowned_floor(sight):
    colours = seen([*map(robot_colour, range(7)), scales.UNOWNED, scales.WALL], sight)
    assert least_difference(itertools.combinations(colours, 2)) > 7


@sights
@pytest.mark.parametrize("scale", [scales.LEVELS, scales.ERRORS[::-1], scales.DEADLINE_USED[::-1]])
def test_a_scale_can_be_read_by_lightness_alone(sight, scale):
    lightness = [colour.get("lab.l") for colour in seen(scale[::7], sight)]
    assert (np.diff(lightness) > 2).all()


@sights
def test_overdue_floor_stands_out(sight):
    overdue, *others = seen([scales.OVERDUE, scales.UNOWNED, *scales.DEADLINE_USED[::7]], sight)
    assert least_difference((overdue, other) for other in others) > 25


def test_no_two_robots_share_a_colour():
    assert len({robot_colour(number) for number in range(200)}) == 200
