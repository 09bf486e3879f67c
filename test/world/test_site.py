import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site, write_map, write_scenario
from support.oracles import (
    CELL,
    centres,
    cluttered_floor,
    connected_pieces,
    distances,
    drivable_cells,
    sight_is_blocked,
    wall_centres,
)
from support.shared import needs_shared, referee, shared_map

from epc_coverage.errors import InputError
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site

TWO_ROOMS = floor_plan(5, 2, walls=[(3, 0, 3.1, 2)])


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("radius", "reach"), [(0.177, 0.186), (0.125, 0.15), (0.1, 0.05)])
def test_cell_classes_match_brute_force(tmp_path, seed, radius, reach):
    # The second robot puts cells exactly on both limits, which include equality.
    free = cluttered_floor(seed)
    robots = [{"name": "a", "radius": radius, "coverage_radius": reach}]
    site = make_site(tmp_path, free, robots=robots)

    floor = connected_pieces(drivable_cells(free, radius + 0.05))[0]
    away = distances(centres(free), centres(floor)).min(axis=1)
    assert np.array_equal(site.free, free)
    assert np.array_equal(site.floor, floor)
    assert np.array_equal(site.coverable[free], away <= reach + 1e-9)
    assert not site.coverable[~free].any()
    assert floor.ravel()[site.anchors].all()
    offsets = np.subtract(*(np.unravel_index(i, free.shape) for i in (site.cells, site.anchors)))
    assert np.hypot(*offsets) * CELL == pytest.approx(away[away <= reach + 1e-9])


@pytest.mark.parametrize("seed", range(4))
def test_walls_shade_a_wide_tool(tmp_path, seed):
    free = cluttered_floor(seed, boxes=10)
    site = make_site(tmp_path, free, robots=[{"name": "a", "coverage_radius": 0.6}])
    floor, walls = centres(site.floor), wall_centres(free)
    hidden = 0
    for cell, point in zip(
        np.argwhere(free & ~site.floor), centres(free & ~site.floor), strict=True
    ):
        eyes = floor[np.hypot(*(floor - point).T) <= 0.6 + 1e-9]
        near = walls[np.hypot(*(walls - point).T) < 0.7]
        # A line that only grazes a wall cell's corner may go either way.
        if not sight_is_blocked(near, eyes, point, 0.51 * CELL).all():
            assert site.coverable[tuple(cell)]
        elif sight_is_blocked(near, eyes, point, 0.35 * CELL).all():
            assert not site.coverable[tuple(cell)]
            hidden += len(eyes) > 0
    assert hidden


def test_a_wide_tool_does_not_see_through_a_diagonal_wall(tmp_path):
    free = ~np.eye(50, dtype=bool)
    site = make_site(tmp_path, free, robots=fleet_at((2, 0.5), coverage_radius=1.0))
    assert np.array_equal(site.coverable, np.triu(free))


def test_a_wide_tool_passes_a_door_that_its_body_fits(tmp_path):
    free = floor_plan(6, 3, walls=[(3, 0, 3.1, 1.1), (3, 1.9, 3.1, 3)])
    site = make_site(tmp_path, free, robots=fleet_at((1, 1), radius=0.18, coverage_radius=1.5))
    assert site.piece_at(5, 1) == site.piece_at(1, 1)
    assert site.floor[20, 100]
    assert np.array_equal(site.coverable, free)


def test_without_starts_the_largest_piece_is_used_and_a_rival_named(tmp_path):
    site = make_site(tmp_path, TWO_ROOMS)
    assert site.floor[:, :60].any()
    assert not site.floor[:, 60:].any()
    (warning,) = site.warnings
    start = [float(word) for word in warning.split("[")[1].split("]")[0].split(",")]
    other = make_site(tmp_path, TWO_ROOMS, robots=fleet_at(start))
    assert np.array_equal(other.floor, connected_pieces(drivable_cells(TWO_ROOMS, 0.227))[1])
    assert not other.warnings


def test_starts_on_separate_pieces_make_both_floor(tmp_path):
    site = make_site(tmp_path, TWO_ROOMS, robots=fleet_at((4, 1), (1, 1), (2, 1)))
    assert np.array_equal(site.floor, drivable_cells(TWO_ROOMS, 0.227))
    assert site.piece_at(1, 1) == site.piece_at(2, 1) != site.piece_at(4, 1)


def test_later_zones_win_and_the_mask_always_holds(tmp_path):
    free = floor_plan(4, 3, walls=[(1.5, 1.5, 1.6, 1.6)])
    write_map(tmp_path, np.zeros((1, 1), bool), name="mask", cell=0.2, origin=(1.6, 1.0, 0))
    zones = [
        {"name": "shut", "polygon": box(1, 1, 2, 2), "keepout": True},
        {"name": "open", "polygon": box(1.4, 0, 3, 3), "keepout": False},
        {"name": "silent", "polygon": box(0, 0, 4, 3), "target": 5},
    ]
    site = make_site(tmp_path, free, zones=zones, keepout_mask="mask.yaml")
    shut = [(1, 1, 1.4, 2), (1.5, 1.5, 1.6, 1.6), (1.6, 1, 1.8, 1.2)]
    assert np.array_equal(site.free, floor_plan(4, 3, walls=shut))
    assert np.array_equal(site.floor, drivable_cells(site.free, 0.227))


@pytest.mark.parametrize(
    ("cell", "origin"), [(0.13, (0.411, 0.303)), (0.021, (1.1003, 0.2004)), (0.3, (-1.41, -0.93))]
)
def test_a_mask_is_sampled_in_its_own_frame(tmp_path, cell, origin):
    allowed = np.random.default_rng(1).random((7, 9)) > 0.4
    write_map(tmp_path, allowed, name="mask", cell=cell, origin=(*origin, 0))
    site = make_site(tmp_path, floor_plan(4, 3), keepout_mask="mask.yaml")
    offsets = centres(floor_plan(4, 3))[:, None] - centres(~allowed, cell, origin)
    masked = (np.abs(offsets) < cell / 2).all(axis=2).any(axis=1)
    assert masked.any()
    assert np.array_equal(build_site(site.scenario, by_centres=True).free.ravel(), ~masked)
    assert not site.free.ravel()[masked].any()
    assert np.count_nonzero(~site.free) > np.count_nonzero(masked)


def test_a_zone_off_the_floor_is_warned_of(tmp_path):
    zones = [{"name": "pixels", "polygon": box(100, 100, 200, 200), "importance": 0.5}]
    (warning,) = make_site(tmp_path, floor_plan(3, 2), zones=zones).warnings
    assert "'pixels' is out of reach: it holds no free cell. Its shape is in metres" in warning


@pytest.mark.parametrize("free", [np.zeros((20, 20), bool), floor_plan(3, 0.4)])
def test_a_map_with_no_room_is_refused(tmp_path, free):
    with pytest.raises(InputError, match="no robot fits"):
        make_site(tmp_path, free)


def test_the_ideal_lap_counts_only_floor_to_cover(tmp_path):
    zones = [{"name": "skip", "polygon": box(0, 0, 1, 2), "importance": 0}]
    robots = fleet_at((1, 1), (2, 1), coverage_radius=0.5, speed=0.2)
    site = make_site(tmp_path, floor_plan(3, 2), zones=zones, robots=robots)
    assert site.ideal_lap == pytest.approx(4 / (2 * 2 * 0.5 * 0.2))


def test_the_fingerprint_ignores_the_seed_but_not_the_floor(tmp_path):
    first = make_site(tmp_path, floor_plan(3, 2)).fingerprint
    assert make_site(tmp_path, floor_plan(3, 2), seed=5).fingerprint == first
    assert make_site(tmp_path, floor_plan(3, 2), margin=0.15).fingerprint != first


def assert_areas_match_the_referee(source):
    site, verdict = build_site(read_scenario(source)), referee(source)
    for name in ("free", "floor", "coverable"):
        assert site.grid.area(getattr(site, name)) == pytest.approx(verdict[f"{name}_m2"], abs=1e-5)


@needs_shared
@pytest.mark.parametrize(
    "name", ["house", "lab", "willow", "hospital", "track_ascii", "basement_rgba"]
)
@pytest.mark.slow
def test_areas_of_real_maps_match_the_referee(name):
    assert_areas_match_the_referee(shared_map(name))


@needs_shared
@pytest.mark.parametrize(
    ("name", "mask"), [("depot", "depot_keepout"), ("sandbox", "small_keepout")]
)
def test_areas_under_real_masks_match_the_referee(tmp_path, name, mask):
    source = write_scenario(tmp_path, shared_map(name), keepout_mask=str(shared_map(mask)))
    assert_areas_match_the_referee(source)


def test_the_nearest_floor_cell_from_far_off_is_that_of_a_search_of_all(tmp_path):
    site = make_site(
        tmp_path, floor_plan(20, 12, free=[(1, 1, 4, 3), (3, 2, 18, 3), (16, 2, 18, 11)])
    )
    centres = site.grid.centres(*np.nonzero(site.floor))
    for x, y in np.random.default_rng(0).uniform((-30, -30), (50, 40), (200, 2)).tolist():
        if not (site.grid.holds(*site.grid.cell_at(x, y)) and site.free[site.grid.cell_at(x, y)]):
            nearest = centres[np.hypot(*(centres - (x, y)).T).argmin()]
            assert site.nearest_floor_cell(x, y) == site.grid.cell_at(*nearest)
