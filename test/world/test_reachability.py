import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from support.floors import fleet_at, floor_plan, make_site, write_map

from epc_coverage.world.reachability import find_cut_off

ONE = fleet_at((0.6, 0.6))


def rooms(door, cell=0.05, wall=0.1):
    return floor_plan(6, 3, walls=[(3, 0, 3 + wall, 1), (3, 1 + door, 3 + wall, 3)], cell=cell)


def places(folder, free, robots=ONE, **keys):
    return find_cut_off(make_site(folder, free, robots=robots, **keys)).places


@pytest.mark.parametrize(
    ("door", "cell", "wall"),
    [
        *((door, 0.05, 0.1) for door in (0.05, 0.1, 0.3, 0.35, 0.4, 0.45, 0.5)),
        (0.4, 0.05, 0.05),
        (0.4, 0.05, 1.0),
        (0.4, 0.1, 0.1),
        (0.44, 0.02, 0.1),
    ],
)
def test_a_door_is_measured_and_opens_when_widened_by_just_that_much(tmp_path, door, cell, wall):
    (place,) = places(tmp_path, rooms(door, cell, wall), cell=cell)
    gap = place.gap
    assert (place.reason, gap.width_m) == ("narrow", pytest.approx(door))
    assert (gap.x, gap.y) == pytest.approx((3 + wall / 2, 1 + door / 2), abs=cell * 0.51)
    assert not places(tmp_path, rooms(door + gap.short_by_m, cell, wall), cell=cell)
    assert places(tmp_path, rooms(door + gap.short_by_m - cell, cell, wall), cell=cell)


@pytest.mark.parametrize("degrees", [10, 30, 45, 70, 90])
@pytest.mark.parametrize("door", [0.25, 0.4])
def test_a_slanted_door_is_measured_to_within_a_cell(tmp_path, door, degrees):
    x, y = (np.indices((100, 100))[::-1] + 0.5) * 0.05 - 2.5
    turn = np.radians(degrees)
    across, along = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
    (place,) = places(tmp_path, (abs(across) > 0.08) | (abs(along) < door / 2))
    assert place.gap.width_m == pytest.approx(door, abs=0.05)
    assert (place.gap.x, place.gap.y) == pytest.approx((2.5, 2.5), abs=0.1)


def test_the_widest_of_two_doors_counts_and_the_narrowest_on_the_way(tmp_path):
    first = [(2, 0, 2.1, 0.5), (2, 0.7, 2.1, 2), (2, 2.35, 2.1, 3)]
    second = [(4.5, 0, 4.6, 1), (4.5, 1.45, 4.6, 3)]
    near, far = places(tmp_path, floor_plan(6, 3, walls=first + second))
    assert near.gap == far.gap
    assert (far.gap.width_m, far.gap.y) == pytest.approx((0.35, 2.175))


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_in_clutter_the_margin_given_is_the_largest_that_opens_the_way(tmp_path, seed):
    free = np.random.default_rng(seed).random((70, 70)) > 0.012
    keys = {"robots": [{"name": "a", "radius": 0.1}], "margin": 0.13}
    site = make_site(tmp_path, free, **keys)
    wall_distance = (ndimage.distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1] - 0.5) * 0.05
    found = find_cut_off(site).places
    assert found
    for place in found:
        assert place.gap.short_by_m > 0
        for extra, opens in ((0, True), (0.0011, False)):
            fits = wall_distance >= 0.1 + place.gap.margin_m + extra - 1e-9
            pieces, _ = ndimage.label(fits, np.ones((3, 3)))
            assert (pieces[site.grid.cell_at(place.x, place.y)] in pieces[site.floor]) == opens


def test_a_diagonal_of_single_cells_is_a_wall(tmp_path):
    (place,) = places(tmp_path, ~np.eye(80, dtype=bool)[::-1])
    assert (place.reason, place.gap) == ("walled", None)


def test_a_keep_out_across_a_wide_door_is_named(tmp_path):
    zones = [{"name": "z", "polygon": [[2.9, 1], [3.2, 1], [3.2, 1.7], [2.9, 1.7]], "keepout": 1}]
    (place,) = places(tmp_path, rooms(1.0), zones=zones)
    assert (place.reason, place.gap) == ("keepout", None)


def test_floor_speckled_with_unknown_cells_is_told_from_floor_along_walls(tmp_path):
    source, grey = write_map(tmp_path, floor_plan(4, 2)), np.full((40, 80), 254, np.uint8)
    grey[::3, 40::3] = 205
    Image.fromarray(grey).save(tmp_path / "map.pgm")
    site = make_site(tmp_path, source, robots=ONE)
    lost = find_cut_off(site).lost
    assert lost["tight"][:, :35].any()
    assert not lost["unmapped"][:, :35].any()
    assert np.array_equal(lost["unmapped"][3:-3, 40:-3], site.free[3:-3, 40:-3])
