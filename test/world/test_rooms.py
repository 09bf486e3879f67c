from itertools import combinations

import numpy as np
import pytest
import shapely
from scipy import ndimage
from shapely.affinity import rotate, translate
from support.floors import ROOT, fleet_at, floor_plan, make_site

from epc_coverage.geometry.rasterise import polygon_cells
from epc_coverage.world.rooms import find_rooms

# Three rooms above a corridor, in reading order.
ROOMS = [(1, 3.2, 5, 8), (5.2, 3.2, 8, 8), (8.2, 3.2, 13, 8), (1, 1, 13, 3)]
DOORS = [(2, 3, 2.9, 3.2), (5.2, 3, 6.2, 3.2), (10, 3, 11.6, 3.2)]
BED, WARDROBE, TABLE = (2.2, 6, 3.8, 8), (7.4, 6.4, 8, 8), (9.4, 5, 11.8, 6.2)
LEGS = [(x, y, x + 0.1, y + 0.1) for x in (3.2, 4.2) for y in (4, 4.8)]


def flat(cell=0.05, doors=DOORS):
    return floor_plan(14, 9, free=ROOMS + doors, walls=[BED, WARDROBE, TABLE, *LEGS], cell=cell)


def outlines_of(site):
    """With what must hold on every map."""
    rooms = find_rooms(site)
    shapes = [shapely.Polygon(room) for room in rooms]
    assert all(shape.is_valid for shape in shapes)
    assert all(value == round(value, 3) for room in rooms for corner in room for value in corner)
    assert all((a & b).area < 0.02 for a, b in combinations(shapes, 2))
    held = np.any([polygon_cells(room, site.grid) for room in rooms], axis=0)
    assert held[site.coverable].mean() > 0.98
    return shapes


def likeness(a, b):
    return (a & b).area / (a | b).area


def assert_are(shapes, boxes):
    assert len(shapes) == len(boxes)
    for shape, box in zip(shapes, boxes, strict=True):
        assert likeness(shape, shapely.box(*box)) > 0.88
        assert len(shape.exterior.coords) - 1 == 4


@pytest.mark.parametrize("cell", [0.02, 0.05, 0.1, 0.2])
def test_furnished_rooms_are_rectangles_in_reading_order(tmp_path, cell):
    assert_are(outlines_of(make_site(tmp_path, flat(cell), cell=cell)), ROOMS)


@pytest.mark.parametrize("degrees", [3, 20, 45, 110])
def test_a_rotated_noisy_map_has_the_same_rooms(tmp_path, degrees):
    random = np.random.default_rng(degrees)
    free = ndimage.rotate(flat().astype(float), -degrees, order=1) > 0.5
    free &= ndimage.binary_erosion(free) | (random.random(free.shape) > 0.3)
    free &= random.random(free.shape) > 0.001
    site = make_site(tmp_path, free)
    shapes = outlines_of(site)
    assert len(shapes) == len(ROOMS)
    y, x = np.array(free.shape) * 0.05 / 2
    for box in ROOMS:
        room = translate(rotate(shapely.box(*box), degrees, (7, 4.5)), x - 7, y - 4.5)
        assert max(likeness(room, shape) for shape in shapes) > 0.85
    assert all(len(shape.exterior.coords) - 1 <= 6 for shape in shapes)
    assert find_rooms(site) == find_rooms(site)


@pytest.mark.parametrize("door", [[(2, 3, 2.35, 3.2)], []], ids=["narrow", "shut"])
def test_a_room_that_no_robot_can_enter_is_a_room(tmp_path, door):
    site = make_site(tmp_path, flat(doors=door + DOORS[1:]), robots=fleet_at((7, 2, 0)))
    assert not site.coverable[site.grid.cell_at(2, 5)]
    assert_are(outlines_of(site), ROOMS)


def test_the_inside_of_a_bed_is_no_room(tmp_path):
    free = flat() | floor_plan(14, 9, free=[(2.25, 6.05, 3.75, 7.95)])
    assert_are(outlines_of(make_site(tmp_path, free)), ROOMS)


def test_the_margin_of_a_floor_plan_is_no_room(tmp_path):
    free = np.pad(flat()[15:-15, 15:-15], 55, constant_values=True)
    site = make_site(tmp_path, free, robots=fleet_at((9, 4, 0)))
    assert_are(outlines_of(site), np.add(ROOMS, 2))


def test_a_doorway_in_a_thick_wall_parts_two_rooms(tmp_path):
    rooms = [(1, 1, 5, 5), (5.6, 1, 10, 5)]
    free = floor_plan(11, 6, free=[*rooms, (5, 2.5, 5.6, 3.5)])
    left, right = outlines_of(make_site(tmp_path, free))
    assert 5 <= left.bounds[2] <= right.bounds[0] <= 5.6


def test_a_keep_out_makes_no_wall(tmp_path):
    zones = [{"name": "strip", "rect": [4, 0, 4.2, 3], "keepout": True}]
    site = make_site(tmp_path, floor_plan(8, 4), zones=zones)
    assert_are(outlines_of(site), [(0, 0, 8, 4)])


@pytest.mark.parametrize("width", [1.5, 6])
def test_what_surrounds_a_room_is_cut_into_pieces(tmp_path, width):
    low, high = width, width + 5
    inner = (low + 0.2, low + 0.2, high - 0.2, high - 0.2)
    free = floor_plan(high + width, high + width, walls=[(low, low, high, high)])
    free |= floor_plan(high + width, high + width, free=[inner, (low + 2, low, low + 3, low + 1)])
    shapes = outlines_of(make_site(tmp_path, np.pad(free, 20)))
    assert 3 <= len(shapes) <= 5
    assert max(likeness(shapely.box(*np.add(inner, 1)), shape) for shape in shapes) > 0.9


@pytest.mark.parametrize(("name", "count"), [("office", 4), ("clinic", 5), ("rooms", 7)])
def test_the_projects_own_maps(tmp_path, name, count):
    assert len(outlines_of(make_site(tmp_path, ROOT / "maps" / f"{name}.yaml"))) == count


def test_a_floor_too_small_for_a_room_is_one_room(tmp_path):
    site = make_site(tmp_path, floor_plan(2, 0.8), robots=fleet_at((1, 0.4, 0)))
    assert_are(outlines_of(site), [(0, 0, 2, 0.8)])
