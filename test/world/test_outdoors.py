"""The white space round a building is no floor, and a floor that fills its image is no fault."""

import json
import re

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from support.cli import succeed
from support.floors import ROOT, fleet_at, floor_plan, make_site

from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site

OUTLINE = [(3, 3, 11, 3.1), (3, 8.9, 11, 9), (3, 3, 3.1, 9), (10.9, 3, 11, 9)]
PARTITIONS = [(3, 5.9, 11, 6), (5.6, 3, 5.7, 9), (8.3, 3, 8.4, 9)]


def page(door=0.0, walls=()):
    """A building from (3, 3) to (11, 9), with a door in its bottom wall from x = 6."""
    return floor_plan(14, 12, walls=[*OUTLINE, *walls]) | floor_plan(
        14, 12, free=[(6, 3, 6 + door, 3.1)]
    )


def alarms(warnings):
    return [warning for warning in warnings if "edge of the image" in warning]


def named(words, warning):
    return json.loads(re.search(rf"{words} (\[.*?\])", warning)[1])


def assert_indoors(site):
    x, y = site.grid.centres_of(site.cells).T
    assert 3 < x.min() < x.max() < 11
    assert 2.9 < y.min() < y.max() < 9
    assert not alarms(site.warnings)


def test_a_plan_of_small_closed_rooms_names_a_start_that_cures_it(tmp_path):
    free = page(walls=PARTITIONS)
    Image.fromarray(free[::-1]).save(tmp_path / "plan.png")
    said = succeed("check", tmp_path / "plan.png", "--resolution", 0.05)
    (warning,) = alarms(said.err.splitlines())
    assert "opening" not in warning
    assert_indoors(make_site(tmp_path, free, robots=fleet_at(named("start:", warning))))


@pytest.mark.parametrize("door", [0.8, 1.6, 3.0])
def test_an_open_door_is_named_and_a_keepout_closes_it(tmp_path, door):
    (warning,) = alarms(make_site(tmp_path, page(door)).warnings)
    x, y = named("opening near", warning)
    assert 6 < x < 6 + door
    assert y == pytest.approx(3.05, abs=0.4)
    robots = fleet_at(named("start:", warning))
    assert alarms(make_site(tmp_path, page(door), robots=robots).warnings)
    zone = {"name": "door", "line": [[5.9, 3.02], [6.1 + door, 3.02]], "keepout": True}
    assert_indoors(make_site(tmp_path, page(door), robots=robots, zones=[zone]))


@pytest.mark.parametrize(
    "free",
    [
        pytest.param(page(1)[46:-46, 46:-46], id="thin margin"),
        pytest.param(page(1)[:180, :220], id="margin on two sides"),
        pytest.param(np.pad(page(), 300, constant_values=True), id="large page"),
        pytest.param(
            ndimage.rotate(np.pad(page(1), 9, "edge"), 30, order=0, cval=True), id="turned"
        ),
    ],
)
def test_other_margins_get_the_warning(tmp_path, free):
    assert alarms(make_site(tmp_path, free).warnings)


def test_a_wall_along_the_edge_says_that_the_outside_is_meant(tmp_path):
    assert not alarms(make_site(tmp_path, np.pad(page(1), 1)).warnings)


PILLARS = [(x, y, x + 0.4, y + 0.4) for x in np.arange(2, 12, 1.5) for y in np.arange(2, 10, 1.5)]
SHELVES = [(2, y, 28, y + 0.5) for y in np.arange(2, 10, 1.8)]
BOOTH = [(1, 1, 4, 1.1), (1, 3.9, 4, 4), (1, 1, 1.1, 4), (3.9, 1, 4, 4)]


@pytest.mark.parametrize(
    "free",
    [
        pytest.param(floor_plan(6, 4), id="empty"),
        pytest.param(floor_plan(9, 4, walls=[(3, 0, 3.1, 4)]), id="two closed rooms"),
        pytest.param(floor_plan(9, 4, walls=[(3, 1, 3.1, 4), (6, 0, 6.1, 3)]), id="three rooms"),
        pytest.param(floor_plan(12, 9, walls=[(0, 4, 4, 4.1), (4, 1, 4.1, 4.1)]), id="corner room"),
        pytest.param(floor_plan(14, 12, walls=[(3, 3, 11, 9)]), id="ring"),
        pytest.param(floor_plan(14, 12, walls=PILLARS), id="pillars"),
        pytest.param(floor_plan(30, 12, walls=SHELVES), id="shelves"),
        pytest.param(
            floor_plan(30, 17, walls=[*BOOTH, *((a, b + 5, c, d + 5) for a, b, c, d in SHELVES)]),
            id="booth in a hall",
        ),
    ],
)
def test_a_floor_that_fills_its_image_gets_none(tmp_path, free):
    assert not alarms(make_site(tmp_path, free).warnings)


def test_the_shipped_maps_get_no_warning_at_all():
    maps = sorted((ROOT / "maps").glob("*.yaml"))
    assert maps
    assert [build_site(read_scenario(path)).warnings for path in maps] == [()] * len(maps)
