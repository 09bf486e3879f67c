"""Tours for a tool that faces one way, for a slow turner, and for a sensor."""

from itertools import pairwise

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.sweeping import swept_indices

import epc_coverage as epc
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.tours import optimiser
from epc_coverage.planning.tours.alternation import joined
from epc_coverage.planning.tours.tiers import find_tiers
from epc_coverage.planning.tours.workspace import Workspace
from epc_coverage.world.region import Region

BLADE = {
    "radius": 0.3,
    "coverage_radius": 0.296,
    "footprint": [[0.12, -0.12], [0.27, -0.12], [0.27, 0.12], [0.12, 0.12]],
}
CAMERA = {"coverage_radius": 2.0, "field_of_view": 1.2}
FLAT = floor_plan(9, 6, walls=[(4, 0, 4.1, 4.5), (1.5, 2, 2.2, 2.6), (6, 3, 6.5, 3.5)])


@pytest.fixture(autouse=True)
def _little_annealing(monkeypatch):
    monkeypatch.setattr(optimiser, "_MOVES_PER_SECOND_OF_LAP", 1500)


def run(folder, floor, robot, duration=None, **keys):
    source = write_scenario(folder, floor, robots=fleet_at((1, 1), **robot), **keys)
    return epc.simulate(source, duration=duration)


@pytest.mark.parametrize("robot", [BLADE, CAMERA], ids=["blade", "camera"])
@pytest.mark.parametrize("turn", [0.0, 2.5, -4.0])
def test_a_tour_counts_on_nearly_all_that_a_directed_tool_covers_and_no_more(tmp_path, robot, turn):
    site = make_site(tmp_path, floor_plan(8, 8), robots=fleet_at((1, 1), **robot))
    workspace = Workspace(site, site.scenario.robots[0], Region.of(site.floor))
    yaws = 0.4 + np.linspace(0, turn, 80)
    path = 3.5 + np.cumsum(0.02 * np.column_stack([np.cos(yaws), np.sin(yaws)]), axis=0)
    poses = [Pose(*spot, yaw) for spot, yaw in zip(path, yaws, strict=True)]
    covered = {cell for step in pairwise(poses) for cell in swept_indices(site, *step)}
    counted = set(workspace.cell_index.ravel()[workspace.passes(path, len(path))[0]])
    assert len(counted - covered) <= 0.01 * len(covered)
    assert len(counted) > 0.8 * len(covered)


def test_a_blade_ahead_of_the_axle_drives_lanes_and_reaches_the_rim(tmp_path):
    summary = run(tmp_path, floor_plan(4, 3), BLADE, half_life=300).summary
    assert summary["visited"] > 0.99
    assert summary["efficiency"] > 0.62
    assert summary["straight_share"] > 0.3


def test_a_slow_turner_keeps_its_speed_in_wide_turns(tmp_path):
    summary = run(tmp_path, floor_plan(5, 4), {"turn_rate": 0.3}, half_life=300).summary
    assert summary["visited"] > 0.99
    assert summary["efficiency"] > 0.55


@pytest.mark.parametrize("robot", [{"coverage_radius": 3.0}, CAMERA], ids=["all round", "camera"])
def test_a_sensor_sees_behind_things_without_driving_up_to_the_walls(tmp_path, robot):
    result = run(tmp_path, FLAT, robot, duration=400, half_life=150)
    assert result.summary["visited"] > 0.995
    assert result.summary["mean_wait_s"] < 55
    x, y = result.trajectories["tb1"][800:, 1:3].T
    assert (np.minimum.reduce([x, y, 9 - x, 6 - y]) < 0.5).mean() < 0.15


def test_a_sensor_meets_a_deadline_from_a_distance(tmp_path):
    zones = [{"name": "safe", "rect": [8.4, 0.1, 8.8, 0.5], "every": 70}]
    result = run(tmp_path, FLAT, {"coverage_radius": 3.0}, 600, half_life=150, zones=zones)
    assert result.summary["zones"][0]["on_time"] > 0.99
    assert result.summary["visited"] > 0.99
    assert np.hypot(*(result.trajectories["tb1"][:, 1:3] - (8.6, 0.3)).T).min() > 1


def test_two_variants_of_a_loop_are_joined_where_they_coincide():
    angles = np.linspace(0, 2 * np.pi, 401)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    bulging = circle * (1 + 0.3 * np.sin(angles).clip(0))[:, None]
    path = joined(circle, np.vstack([bulging[100:], bulging[1:101]]))
    assert np.hypot(*np.diff(path, axis=0).T).max() < 0.025
    assert np.unwrap(np.arctan2(path[:, 1], path[:, 0]))[[0, -1]] @ [-1, 1] == pytest.approx(
        4 * np.pi
    )


def test_annealing_leaves_an_earlier_outline_as_it_was(tmp_path):
    """A plan reads it while a thread anneals, so a change would make runs differ."""
    site = make_site(tmp_path, floor_plan(2, 2))
    workspace = Workspace(site, site.scenario.robots[0], Region.of(site.floor))
    tours = optimiser.TourOptimiser(workspace, find_tiers(workspace))
    outline = tours.outline()
    before = outline.controls[0].copy()
    tours.anneal()
    assert np.array_equal(outline.controls[0], before)
    assert not np.array_equal(tours.outline().controls[0], before)
