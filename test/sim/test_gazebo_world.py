"""The world file, read back without Gazebo."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from support.floors import fleet_at, floor_plan, make_site, write_map
from support.oracles import cluttered_floor
from support.shared import needs_shared, shared_map

from epc_coverage.geometry.grid import Grid
from epc_coverage.sim.gazebo import world_sdf
from epc_coverage.sim.gazebo.walls import wall_boxes


def world_of(site):
    return ElementTree.fromstring(world_sdf(site)).find("world")


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def boxes_of(world, kind="collision"):
    return [
        (*numbers(shape, "pose")[:2], *numbers(shape, "geometry/box/size")[:2])
        for shape in world.findall(f"model[@name='walls']/link/{kind}")
    ]


def assert_boxes_are_the_walls(boxes, grid, free):
    """Drawn back into the map, they leave it the same floor, and seal it even at corners."""
    drawn, free = np.zeros(np.add(grid.shape, 2), bool), np.pad(free, 1)
    for x, y, width, depth in boxes:
        corners = np.array([x, y]) + np.outer([-0.5, 0.5], [width, depth])
        edges = (corners - grid.origin) / grid.cell + 1
        assert edges == pytest.approx(edges.round(), abs=1e-5)
        (left, bottom), (right, top) = edges.round().astype(int)
        drawn[bottom:top, left:right] = True
    spaces = ndimage.label(~drawn, np.ones((3, 3)))[0]
    assert not drawn[free].any()
    assert np.array_equal(np.isin(spaces, np.unique(spaces[free])), free)


@pytest.mark.parametrize("seed", range(20))
def test_boxes_rasterise_back_to_the_walls(seed):
    specks = np.random.default_rng(seed).random((44, 56)) < 0.02 * (seed % 10)
    free = cluttered_floor(seed) ^ specks
    grid = Grid(free.shape, 0.03, (-7.01, 12.345))
    assert_boxes_are_the_walls(wall_boxes(grid, free), grid, free)


def test_a_straight_wall_is_one_box_however_thick(tmp_path):
    walls = [(2, 0, 2.05, 2), (3, 1, 3.6, 3), (0.5, 2, 1.5, 2.5)]
    site = make_site(
        tmp_path, write_map(tmp_path, floor_plan(5, 3, walls=walls), origin=(-3, 8, 0))
    )
    world = world_of(site)
    assert len(boxes_of(world)) == 4 + len(walls)
    assert boxes_of(world, "visual") == boxes_of(world)
    assert_boxes_are_the_walls(boxes_of(world), site.grid, site.free)


@needs_shared
@pytest.mark.parametrize("name", ["house", "hospital", "willow"])
def test_real_maps_take_far_fewer_boxes_than_they_have_wall_cells(tmp_path, name):
    site = make_site(tmp_path, shared_map(name))
    boxes = boxes_of(world_of(site))
    joined = ndimage.binary_propagation(site.floor, mask=site.free)
    assert_boxes_are_the_walls(boxes, site.grid, joined)
    wall_cells = ndimage.binary_dilation(joined, np.ones((3, 3))) & ~joined
    assert len(boxes) < wall_cells.sum() / 3


def test_a_sealed_pocket_costs_no_box(tmp_path):
    solid = floor_plan(5, 3, walls=[(3, 1, 4, 2)])
    hollow = solid | floor_plan(5, 3, free=[(3.2, 1.2, 3.3, 1.4), (3.6, 1.5, 3.9, 1.6)])
    boxes = boxes_of(world_of(make_site(tmp_path, hollow)))
    assert boxes == boxes_of(world_of(make_site(tmp_path, solid)))


def test_keep_outs_are_not_walls(tmp_path):
    floor = floor_plan(5, 3)
    mask = write_map(tmp_path, floor_plan(5, 3, walls=[(3, 1, 4, 2)]), name="mask")
    zone = {"name": "stairs", "polygon": [[1, 1], [2, 1], [2, 2], [1, 2]], "keepout": True}
    site = make_site(tmp_path, floor, zones=[zone], keepout_mask=str(mask))
    assert site.grid.area(~site.free) == pytest.approx(2)
    assert_boxes_are_the_walls(boxes_of(world_of(site)), site.grid, floor)


def test_unknown_cells_are_walls(tmp_path):
    known = floor_plan(5, 3, walls=[(3, 1, 5, 3)])
    map_file = write_map(tmp_path, known)
    Image.fromarray(np.where(known, 254, 205).astype(np.uint8)[::-1]).save(tmp_path / "map.pgm")
    site = make_site(tmp_path, map_file)
    assert_boxes_are_the_walls(boxes_of(world_of(site)), site.grid, known)


def test_each_robot_is_as_the_scenario_says(tmp_path):
    mount = {"x": 0.1, "y": -0.05, "z": 0.9, "yaw": 0.5, "upside_down": True}
    big = {"radius": 0.3, "speed": 0.6, "turn_rate": 0.8, "lidar_mount": mount}
    robots = [{"name": "walls", "start": [1, 1]}, {"name": "world", "start": [3, 2, -1], **big}]
    world = world_of(make_site(tmp_path, floor_plan(5, 3), robots=robots))
    names = [model.get("name") for model in world.findall("model")]
    assert names == ["floor", "walls", "robot_walls", "robot_world"]
    small, large = world.findall("model")[2:]
    assert numbers(small, "pose") == [1, 1, 0, 0, 0, 0]
    assert numbers(large, "pose") == [3, 2, 0, 0, 0, -1]
    assert numbers(large, ".//collision[@name='body']//radius") == [0.3]
    assert numbers(large, ".//sensor/pose") == pytest.approx([0.1, -0.05, 0.9, math.pi, 0, 0.5])
    for limit, most in (("linear", 0.6), ("angular", 0.8)):
        assert numbers(large, f"plugin/max_{limit}_velocity") == [most]
        assert numbers(large, f"plugin/min_{limit}_velocity") == [-most]
    # The high lidar must not look over the other robot, or over the walls.
    assert numbers(small, ".//visual[@name='shell']//length")[0] > 0.9
    assert numbers(world, "model[@name='walls']//visual//size")[2] > 0.9


def test_the_world_refers_to_no_other_file(tmp_path):
    world = world_of(make_site(tmp_path, floor_plan(3, 3), robots=fleet_at((1, 1))))
    assert not {"uri", "include", "mesh"} & {element.tag for element in world.iter()}
