import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site
from support.oracles import centres, distance_to_segment
from support.sweeping import swept_indices

from epc_coverage.coverage.field import CoverageField
from epc_coverage.geometry.pose import Pose

ROOM = floor_plan(3, 2, walls=[(1.5, 0, 1.55, 1.2)])
SPOT = Pose(0.725, 1.025, 0)


def test_a_swept_cell_halves_every_half_life(tmp_path):
    site = make_site(tmp_path, ROOM, half_life=40, target=80)
    field = CoverageField(site)
    assert not field.levels(5).any()
    field.sweep(0, SPOT, SPOT, 10.0, 0.25)
    under = np.hypot(*(centres(site.coverable) - SPOT[:2]).T) <= 0.186
    for time, level in ((10, 80), (50, 40), (130, 10), (1e9, 0)):
        assert field.levels(time) == pytest.approx(level * under)


def test_limited_production_fills_a_cell_as_a_geometric_series(tmp_path):
    site = make_site(tmp_path, ROOM, decay=0.9, robots=fleet_at(SPOT, production=8))
    field = CoverageField(site)
    for k in range(1, 30):
        field.sweep(0, SPOT, SPOT, k * 0.25, 0.25)
        assert field.levels(k * 0.25).max() == pytest.approx(2 * (1 - 0.9**k) / 0.1)


@pytest.mark.parametrize("production", [{}, {"production": 60}])
@pytest.mark.parametrize("gain", ["pointwise", "uniform"])
def test_the_lazy_field_matches_one_that_decays_every_cell_at_every_step(
    tmp_path, gain, production
):
    radii, random = (0.186, 0.26), np.random.default_rng(3)
    site = make_site(
        tmp_path,
        ROOM,
        gain=gain,
        target={"bottom": 20, "top": 120},
        decay={"bottom": 0.95, "top": 0.999},
        importance={"bottom": 1, "top": 0.2},
        zones=[{"name": "z", "polygon": [[0, 0], [0.9, 0], [0.9, 2], [0, 2]], "importance": 0}],
        robots=[{"name": f"r{n}", "coverage_radius": r, **production} for n, r in enumerate(radii)],
    )
    points = centres(site.coverable)
    x, y = points.T
    target, decay, importance = 20 + 50 * y, 0.95 + 0.0245 * y, (1 - 0.4 * y) * (x > 0.9)
    field, level = CoverageField(site), np.zeros(len(points))
    at = np.array([[1.0, 1.5], [1.1, 1.5]])
    for k in range(1, 200):
        level *= decay
        to = np.clip(at + random.uniform(-0.15, 0.15, (2, 2)), 0.25, (2.75, 1.75))
        for robot, radius in enumerate(radii):
            field.sweep(robot, Pose(*at[robot], 0), Pose(*to[robot], 0), k * 0.25, 0.25)
            under = distance_to_segment(points, at[robot], to[robot]) <= radius
            lack, weights = (target - level)[under], importance[under]
            if gain == "uniform":
                lack = np.average(lack, weights=weights) if weights.any() else 0
            level[under] += np.clip(lack, 0, production.get("production", np.inf) * 0.25)
        at = to
        np.testing.assert_allclose(field.levels(k * 0.25), level, atol=1e-9)
    assert (level > 0).mean() > 0.3


def test_a_wall_shades_a_wide_tool(tmp_path):
    site = make_site(tmp_path, ROOM, robots=fleet_at(SPOT, coverage_radius=0.9))
    start, end = Pose(1.1, 0.3, 0), Pose(1.1, 0.38, 0)
    points = centres(site.coverable)
    near, before_wall = distance_to_segment(points, start, end) <= 0.9, points[:, 0] < 1.5
    assert (near & ~before_wall).any()
    swept = swept_indices(site, start, end)
    assert sorted(swept) == np.flatnonzero(near & before_wall).tolist()


def test_the_footprint_includes_cells_exactly_at_its_radius(tmp_path):
    site = make_site(tmp_path, ROOM, robots=fleet_at(SPOT, coverage_radius=0.25))
    # Gauss's circle problem for a radius of 5.
    assert len(swept_indices(site, SPOT, SPOT)) == 81


@pytest.mark.parametrize("far", [-50.0, 50.0, 1e12])
def test_a_pose_off_the_map_covers_nothing(tmp_path, far):
    field = CoverageField(make_site(tmp_path, ROOM))
    field.sweep(0, Pose(far, far, 0), Pose(far, far, 0), 1.0, 0.25)
    assert not field.levels(1).any()


def test_a_late_report_does_not_turn_a_cells_clock_back(tmp_path):
    field = CoverageField(make_site(tmp_path, ROOM, half_life=10))
    field.sweep(0, SPOT, SPOT, 20.0, 0.25)
    field.sweep(1, SPOT, SPOT, 10.0, 0.25)
    assert field.levels(30).max() == pytest.approx(50)


def test_an_image_holds_the_levels_of_its_window(tmp_path):
    field = CoverageField(make_site(tmp_path, ROOM, half_life=10))
    field.sweep(0, SPOT, SPOT, 0.0, 0.25)
    image = field.image(10, (slice(18, 25), slice(10, 40)))
    assert (image.shape, image.dtype) == ((7, 30), np.float32)
    assert image[2, [4, 12, 20]] == pytest.approx([50, 0, np.nan], nan_ok=True)
