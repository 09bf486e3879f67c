import numpy as np
import pytest
from matplotlib.path import Path as Polygon
from PIL import Image
from support.floors import floor_plan, make_site
from support.oracles import centres

from epc_coverage.geometry.grid import Grid
from epc_coverage.scenario.model import Zone
from epc_coverage.world.zone_cells import zone_cells

ROOM = floor_plan(3, 2)


@pytest.mark.parametrize("seed", range(6))
def test_a_zone_holds_the_centres_inside_its_polygon(seed):
    random = np.random.default_rng(seed)
    angles, radii = np.sort(random.uniform(0, 2 * np.pi, 9)), random.uniform(0.2, 2, (9, 1))
    corners = (0.5, 3) + radii * np.column_stack([np.cos(angles), np.sin(angles)])
    inside = zone_cells(Zone("z", tuple(map(tuple, corners))), Grid(ROOM.shape, 0.05, (-1, 2)))
    assert inside.any()
    assert np.array_equal(
        inside.ravel(), Polygon(corners).contains_points(centres(ROOM, origin=(-1, 2)))
    )


def test_a_gradient_is_linear_over_the_height(tmp_path):
    site = make_site(
        tmp_path, ROOM, target={"bottom": 10, "top": 50}, half_life={"bottom": "2m", "top": 60}
    )
    y = centres(site.coverable)[:, 1]
    assert site.demand.target == pytest.approx(10 + 20 * y)
    assert np.exp(-site.demand.decay_rate * (120 - 30 * y)) == pytest.approx(0.5)


def test_an_image_is_read_the_way_up_that_the_map_is(tmp_path):
    grey = np.zeros(ROOM.shape, np.uint8)
    grey[:20, :30], grey[20:, 30:] = 255, 51
    Image.fromarray(grey).save(tmp_path / "dirt.png")
    site = make_site(tmp_path, ROOM, importance={"image": "dirt.png", "black": 1, "white": 0.5})
    x, y = centres(site.coverable).T
    expected = np.select([(x < 1.5) & (y > 1), (x > 1.5) & (y < 1)], [0.5, 0.9], 1)
    assert site.demand.importance == pytest.approx(expected)


def test_later_zones_win_key_by_key(tmp_path):
    def right_of(x):
        return [[x, 0], [3, 0], [3, 2], [x, 2]]

    zones = [
        {"name": "a", "polygon": right_of(1), "target": 7, "half_life": 1, "every": "1m"},
        {"name": "b", "polygon": right_of(2), "decay": 0.8, "importance": 0.25},
    ]
    site = make_site(tmp_path, ROOM, zones=zones, decay=0.9, step=0.5)
    third, demand = centres(site.coverable)[:, 0].astype(int), site.demand
    assert np.array_equal(demand.every, np.array([np.inf, 60, 60])[third])
    assert np.exp(-demand.decay_rate * 0.5) == pytest.approx(np.array([0.9, 0.5**0.5, 0.8])[third])
    workload = np.array([0.1 * 100, (1 - 0.5**0.5) * 7, 0.25 * 0.2 * 7])[third]
    assert demand.workload == pytest.approx(workload)
    assert site.floor_workload[site.floor].sum() == pytest.approx(workload.sum())
