import math

import numpy as np
import pytest
from matplotlib.path import Path
from support.floors import fleet_at, floor_plan, make_site
from support.oracles import centres, distance_to_segment
from support.sweeping import swept_indices

from epc_coverage.coverage.field import CoverageField
from epc_coverage.errors import InputError
from epc_coverage.geometry.pose import Pose, Velocity
from epc_coverage.geometry.sight import in_sight, room_around

ROOM = floor_plan(3, 3)
SPOT = Pose(1.525, 1.525, 0.0)
BAR = [[0.1, -0.2], [0.101, -0.2], [0.101, 0.2], [0.1, 0.2]]
HORSESHOE = [[-0.3, -0.3], [0.3, -0.3], [0.3, 0.3], [-0.3, 0.3], [0.2, 0.1], [0.2, -0.1]]
SIDE_BRUSH = [[0, 0.15], [0.1, 0.45], [-0.1, 0.4]]


def tool_site(folder, free=ROOM, gain="pointwise", **keys):
    robots = fleet_at(SPOT, **{"coverage_radius": 0.5, **keys})
    return make_site(folder, free, robots=robots, gain=gain)


def swept_mask(site, start, end):
    indices = swept_indices(site, start, end)
    return np.isin(np.arange(site.cells.size), indices)


@pytest.mark.parametrize("outline", [BAR, HORSESHOE, SIDE_BRUSH], ids=["bar", "concave", "side"])
def test_a_step_covers_what_the_outline_does_at_many_poses_along_its_arc(tmp_path, outline):
    site, random = tool_site(tmp_path, footprint=outline), np.random.default_rng(0)
    points = centres(site.coverable)
    for linear, angular in [(0.7, 0), (0, 1.5), (0.35, -1.5), (-0.3, 0.1), (0.7, 6), (0, 0)]:
        # Facing west, so that some turns wrap round.
        start = Pose(*random.uniform(1.2, 1.8, 2), random.uniform(2.8, math.pi))
        near = np.flatnonzero(np.hypot(*(points - start[:2]).T) < 0.8)
        inside, gap = np.zeros(len(points), bool), np.full(len(points), np.inf)
        for seconds in np.linspace(0, 0.25, 400):
            pose = start.driven(Velocity(linear, angular), seconds)
            corners = [pose.compose(Pose(x, y, 0))[:2] for x, y in outline]
            inside[near] |= Path(corners).contains_points(points[near])
            for edge in zip(corners, np.roll(corners, 1, axis=0), strict=True):
                gap[near] = np.minimum(gap[near], distance_to_segment(points[near], *edge))
        swept = swept_mask(site, start, pose)
        assert swept[inside].all()
        # The outline moves up to 2.3 mm between two of those poses.
        assert (gap[swept & ~inside] < 1.2e-3).all()


def test_a_thin_bar_at_full_speed_leaves_no_gaps_and_includes_its_ends(tmp_path):
    site = tool_site(tmp_path, footprint=BAR)
    field = CoverageField(site)
    for k in range(20):
        start, end = (Pose(0.5 + 0.0875 * n, SPOT.y, 0.0) for n in (k, k + 1))
        field.sweep(0, start, end, 1.0, 0.25)
    x, y = centres(site.coverable).T
    strip = (x > 0.6) & (x < 2.351) & (abs(y - SPOT.y) < 0.201)
    assert np.array_equal(field.levels(1), 100 * strip)


def test_a_bar_that_turns_on_the_spot_covers_a_ring(tmp_path):
    site = tool_site(tmp_path, footprint=BAR)
    poses = [SPOT.driven(Velocity(0, 1.5), 0.25 * k) for k in range(18)]
    swept = np.any([swept_mask(site, *poses[k : k + 2]) for k in range(17)], axis=0)
    away = np.hypot(*(centres(site.coverable) - SPOT[:2]).T)
    clear = abs(away - 0.1) > 1e-4
    assert np.array_equal(swept[clear], ((away > 0.1) & (away < math.hypot(0.101, 0.2)))[clear])


def test_a_wall_shades_an_outline(tmp_path):
    boom = [[0, -0.9], [0.01, -0.9], [0.01, 0.9], [0, 0.9]]
    free = floor_plan(3, 3, walls=[(0, 1.9, 2.2, 1.95)])
    site = tool_site(tmp_path, free, coverage_radius=1.0, footprint=boom)
    x, y = centres(site.coverable).T
    under = (x > 1.5) & (x < 1.6) & (abs(y - SPOT.y) < 0.901)
    assert (under & (y > 1.9)).any()
    assert np.array_equal(swept_mask(site, SPOT, SPOT._replace(x=1.6)), under & (y < 1.9))


def test_a_lamp_gives_half_its_dose_at_the_falloff(tmp_path):
    field = CoverageField(tool_site(tmp_path, falloff=0.2, production=40))
    field.sweep(0, SPOT, SPOT, 1.0, 0.25)
    (row,) = field.image(1, (slice(30, 31), slice(30, 43, 4)))
    assert row == pytest.approx([10, 5, 2, 0])


@pytest.mark.parametrize(
    ("gain", "production"), [("pointwise", 150), ("uniform", 150), ("uniform", None)]
)
def test_a_lamp_matches_a_field_worked_out_cell_by_cell(tmp_path, gain, production):
    limit = {"production": production} if production else {}
    robots = fleet_at(SPOT, coverage_radius=0.5, falloff=0.2, **limit)
    site = make_site(
        tmp_path, ROOM, gain=gain, decay=0.99, importance={"bottom": 0, "top": 1}, robots=robots
    )
    points, random = centres(site.coverable), np.random.default_rng(1)
    field, level, at = CoverageField(site), np.zeros(len(points)), SPOT
    importance, most = points[:, 1] / 3, (production or np.inf) * 0.25
    for k in range(40):
        to = at.driven(Velocity(random.uniform(0, 0.2), 1.5), 0.25)
        field.sweep(0, at, to, k * 0.25, 0.25)
        away, at = distance_to_segment(points, at, to), to
        alpha = (away <= 0.5 + 1e-9) / (1 + (away / 0.2) ** 2)
        level *= 0.99
        if gain == "uniform":
            root = np.sqrt(importance)
            (best,), *_ = np.linalg.lstsq((root * alpha)[:, None], root * (100 - level), rcond=None)
            level += np.clip(best, 0, most) * alpha
        else:
            level += np.minimum(100 - level, most * alpha)
        np.testing.assert_allclose(field.levels(k * 0.25), level, atol=1e-9)


@pytest.mark.parametrize("view", [0.1, 1.2, math.pi, 5.0])
def test_a_field_of_view_covers_its_sector_at_many_poses_of_a_step(tmp_path, view):
    site = tool_site(tmp_path, coverage_radius=1.0, field_of_view=view)
    points, start = centres(site.coverable) @ [1, 1j], Pose(1.51, 1.48, 3.0)
    for velocity in (Velocity(0, 0), Velocity(0.35, 0), Velocity(0, 1.5), Velocity(0.35, -1.5)):
        seen = np.zeros(len(points), bool)
        for seconds in np.linspace(0, 0.25, 200):
            pose = start.driven(velocity, seconds)
            relative = (points - complex(pose.x, pose.y)) * np.exp(-1j * pose.yaw)
            seen |= (abs(relative) <= 1) & (abs(np.angle(relative)) <= view / 2)
        assert (swept_mask(site, start, pose) != seen).sum() <= 0.03 * seen.sum() + 4
    assert site.scenario.robots[0].swath_width == pytest.approx(
        2 * math.sin(min(view, math.pi) / 2)
    )


def test_a_field_of_view_and_a_footprint_exclude_each_other(tmp_path):
    with pytest.raises(InputError, match="together with footprint"):
        tool_site(tmp_path, footprint=BAR, field_of_view=1)


@pytest.mark.parametrize("seed", range(5))
def test_a_far_sensor_sees_what_lines_of_sight_do_and_nothing_behind_a_thin_wall(tmp_path, seed):
    random = np.random.default_rng(seed)
    free = floor_plan(
        6, 6, walls=[(x, y, x + 0.1, y + 0.2) for x, y in random.uniform(3, 5, (6, 2))]
    )
    # A diagonal of single cells, with the robot on one side and a door at its end.
    free[np.arange(20, 120), np.arange(100)] = False
    site = make_site(tmp_path, free, robots=fleet_at((2.5, 1), coverage_radius=4))
    at = Pose(*random.uniform(2, 2.6, 2), 0.0)
    rows, cols = np.divmod(site.cells, 120)
    y, x = at.y / 0.05 - 0.5, at.x / 0.05 - 0.5
    lines = [in_sight(site.free, y, x, row, col) for row, col in zip(rows, cols, strict=True)]
    expected, swept = lines & (np.hypot(rows - y, cols - x) <= 80), swept_mask(site, at, at)
    assert (swept != expected).sum() < 0.01 * expected.sum()
    assert not swept[rows > cols + 20].any()
    room = room_around(free)
    strides = [in_sight(room, y, x, *cell) for cell in zip(rows[::97], cols[::97], strict=True)]
    assert strides == lines[::97]
