"""The planner `sweep` on coarse maps, on scraps of floor, and with little to cover."""

import numpy as np
import pytest
from scipy.spatial import cKDTree
from support.floors import fleet_at, floor_plan, make_site

from benchmarks.rigs.solo import Solo
from epc_coverage.geometry.clearance import clearance
from epc_coverage.planning.paths import subdivided
from epc_coverage.planning.routes import Router
from epc_coverage.planning.tours import optimiser
from epc_coverage.planning.tours.optimiser import TourOptimiser
from epc_coverage.planning.tours.stitching import stitch
from epc_coverage.planning.tours.swaths import lay_swaths
from epc_coverage.planning.tours.tiers import find_tiers
from epc_coverage.planning.tours.tour import Tour
from epc_coverage.planning.tours.workspace import Workspace
from epc_coverage.world.region import Region

COARSE = floor_plan(7, 5, walls=[(4, 0, 4.5, 3), (1.5, 1.5, 2.5, 2)], cell=0.5)


@pytest.fixture(autouse=True)
def _little_annealing(monkeypatch):
    monkeypatch.setattr(optimiser, "_MOVES_PER_SECOND_OF_LAP", 300)
    monkeypatch.setattr(optimiser, "_FIRST_MOVES", 20_000)


def least_distance(site, path):
    return min(
        clearance(site.wall_distance, site.grid.frame, *p, *p, 1.0) for p in subdivided(path, 0.02)
    )


def drive_for(solo, seconds):
    solo.drive(laps=seconds / solo.site.ideal_lap)


@pytest.mark.parametrize("tool", [0.186, 1.0])
def test_floor_that_touches_walls_and_the_images_edge_is_covered(tmp_path, tool):
    robots = fleet_at((0.75, 0.75, 0), coverage_radius=tool)
    solo = Solo(make_site(tmp_path, COARSE, cell=0.5, robots=robots, half_life=300))
    drive_for(solo, 900)
    assert solo.field.swept_at.min() > 100
    assert least_distance(solo.site, np.vstack(solo.plans)) > 0.177


@pytest.mark.parametrize("shape", [(1, 12), (12, 1), (1, 1)])
def test_a_map_one_cell_wide_is_covered(tmp_path, shape):
    robots = fleet_at((0.25, 0.25, 0))
    solo = Solo(make_site(tmp_path, np.ones(shape, bool), cell=0.5, robots=robots))
    drive_for(solo, 100)
    assert solo.field.swept_at.min() > 30


@pytest.mark.parametrize("start", [(3.75, 2.75), (3.8, 2.55)])
def test_a_route_on_a_coarse_map_does_not_clip_a_corner(tmp_path, start):
    site = make_site(tmp_path, COARSE, cell=0.5)
    way = Router(site, site.scenario.robots[0]).between(np.array(start), np.array([4.75, 2.75]))
    assert way[-1] == pytest.approx((4.75, 2.75))
    assert least_distance(site, way) > 0.177


def test_the_polish_never_trades_a_bad_piece_for_one_outside_its_arrays(tmp_path):
    site = make_site(tmp_path, floor_plan(2, 2))
    workspace = Workspace(site, site.scenario.robots[0], Region.of(site.floor))
    # Along the very edge of the image, where every piece is dear.
    corners = np.array([[0.001, 0.001], [1.999, 0.001], [1.999, 1.999], [0.001, 1.999]])
    tour = Tour(workspace, workspace.targets, corners)
    tour._ring.cost[:] = 1e7
    for _ in range(200):
        tour.anneal(5, 0.0)
        controls = tour.controls()
        assert np.abs(controls - 1).max() < 1.025
        assert (
            np.hypot(*(controls - np.roll(controls, 1, axis=0)).T).max() < 3.51 * workspace.radius
        )


def test_a_wide_tools_lanes_stay_off_floor_that_is_walled_off_from_the_region(tmp_path):
    # A dead end reaches into the region, and its mouth is far away.
    walls = [(2.5, 2, 2.6, 12), (3.4, 2, 3.5, 12), (2.5, 2, 3.5, 2.1)]
    robots = fleet_at((1, 1, 0), coverage_radius=1.0)
    site = make_site(tmp_path, floor_plan(6, 13, walls=walls, cell=0.1), cell=0.1, robots=robots)
    x, y = site.grid.axes()
    own = site.floor & (y < 7) & ~((abs(x - 3) < 0.5) & (y > 2))
    workspace = Workspace(site, site.scenario.robots[0], Region.of(own))
    corners = stitch(workspace, lay_swaths(workspace, workspace.targets, []))
    assert least_distance(site, np.vstack([corners, corners[:1]])) > 0.177


def test_small_spots_far_apart_all_get_their_turn(tmp_path):
    square = np.array([[0, 0], [0.1, 0], [0.1, 0.1], [0, 0.1]])
    zones = [
        {"name": f"spot{k}", "polygon": (square + spot).tolist(), "importance": 1}
        for k, spot in enumerate([(1, 1), (5, 1), (5, 4), (1, 4), (3, 2.5)])
    ]
    keys = {"robots": fleet_at((2, 2, 0)), "importance": 0, "half_life": 100}
    solo = Solo(make_site(tmp_path, floor_plan(6, 5), zones=zones, **keys))
    drive_for(solo, 300)
    assert solo.field.swept_at[solo.site.demand.importance > 0].min() > 200


@pytest.mark.parametrize("tool", [0.186, 1.0])
def test_a_patrol_reaches_the_whole_cell_of_each_point(tmp_path, tool):
    spots = np.array([(1.025, 1.025), (7.025, 1.025), (4.025, 5.025)])
    zones = [{"name": f"p{k}", "point": p, "importance": 1} for k, p in enumerate(spots.tolist())]
    keys = {"robots": fleet_at((4, 2, 0), coverage_radius=tool), "importance": 0, "half_life": 100}
    solo = Solo(make_site(tmp_path, floor_plan(8, 6), zones=zones, **keys))
    drive_for(solo, 300)
    driven = subdivided(np.array(solo.poses[len(solo.poses) // 2 :])[:, :2], 0.01)
    corners = spots[:, None] + 0.025 * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    assert cKDTree(driven).query(corners)[0].max() <= tool


def test_a_tour_too_small_to_polish_can_be_reused(tmp_path):
    robots = fleet_at((0.5, 0.5, 0), coverage_radius=1.0)
    spot = {"name": "spot", "polygon": [[0.5, 0.5], [0.55, 0.5], [0.55, 0.55], [0.5, 0.55]]}
    zones = [spot | {"importance": 1}]
    site = make_site(tmp_path, floor_plan(1, 1), robots=robots, importance=0, zones=zones)
    workspace = Workspace(site, site.scenario.robots[0], Region.of(site.floor))
    first = TourOptimiser(workspace, find_tiers(workspace)).outline()
    assert TourOptimiser(workspace, find_tiers(workspace), first).circuit().cells_ahead(
        1
    ).tolist() == [0]
