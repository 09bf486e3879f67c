import numpy as np
import pytest
from support.cli import METHOD, succeed
from support.floors import fleet_at, floor_plan, make_site, write_scenario
from support.shared import read_summary

from epc_coverage.coverage.field import CoverageField
from epc_coverage.geometry.pose import Pose
from epc_coverage.planning.blind_spots import BlindSpots
from epc_coverage.planning.swath import lane_radius
from epc_coverage.planning.sweep_graph import build_sweep_graph
from epc_coverage.world.region import Region

ROOM = floor_plan(4, 3)


def bar(right, left, ahead=0.1):
    return [[ahead, right], [ahead + 0.01, right], [ahead + 0.01, left], [ahead, left]]


def robots(**keys):
    return fleet_at((1, 1), **{"coverage_radius": 0.3, **keys})


@pytest.mark.parametrize(
    ("tool", "overlap", "radius"),
    [
        ({}, 0, 0.3),
        ({}, 0.1, 0.25),
        ({"coverage_radius": 0.01}, 0, 0.01),
        ({"footprint": bar(-0.2, 0.2)}, 0.1, 0.15),
        ({"footprint": bar(-0.15, 0.25)}, 0, 0.15),
        ({"footprint": bar(-0.25, -0.05)}, 0, 0.05),
        ({"footprint": bar(0.05, 0.25)}, 0.19, 0.025),
        ({"falloff": 0.1, "production": 1e6}, 0, 0.3),
    ],
)
def test_lane_radius(tmp_path, tool, overlap, radius):
    site = make_site(tmp_path, ROOM, lane_overlap=overlap, robots=robots(**tool))
    assert lane_radius(site, site.scenario.robots[0]) == pytest.approx(radius)


@pytest.mark.parametrize(
    ("gain", "tool"),
    [
        ("pointwise", {"production": 10}),
        ("pointwise", {"production": 200}),
        ("pointwise", {"production": 200, "footprint": bar(-0.7, 0.7)}),
        ("uniform", {"production": 10}),
    ],
)
def test_a_lamps_lane_ends_where_a_real_pass_leaves_half_as_much(tmp_path, gain, tool):
    lamp = robots(coverage_radius=0.8, falloff=0.2, **tool)
    site = make_site(tmp_path, floor_plan(4, 3, cell=0.02), cell=0.02, gain=gain, robots=lamp)
    field = CoverageField(site)
    for k in range(40):
        field.sweep(0, *(Pose(0.25 + 0.0875 * n, 1.5, 0.0) for n in (k, k + 1)), 0.0, 0.25)
    across = field.image(0, (slice(25, 125), slice(75, 125))).mean(axis=1)
    expected = np.sum(across >= across.max() / 2) * 0.02 / 2
    assert expected < 0.65
    assert lane_radius(site, site.scenario.robots[0]) == pytest.approx(expected, abs=0.015)


def test_the_sweep_graph_overlaps_its_lanes(tmp_path):
    site = make_site(tmp_path, ROOM, lane_overlap=0.2, robots=robots())
    graph = build_sweep_graph(site, site.scenario.robots[0], Region.of(site.floor))
    cols = sorted({col for row, col in graph if 5 < row < 54 and 5 < col < 74})
    assert np.diff(cols).mean() * 0.05 == pytest.approx(1.89 * 0.2, abs=0.01)


@pytest.mark.parametrize(
    ("tool", "expected"), [({}, [0, 0]), ({"footprint": bar(0.1, 0.2)}, [100, 50])]
)
def test_a_cell_visited_in_vain_counts_as_swept_and_then_decays(tmp_path, tool, expected):
    site = make_site(tmp_path, ROOM, half_life=10, robots=robots(speed=0.5, **tool))
    spots = BlindSpots(site, site.scenario.robots[0], np.arange(3))
    spots.corrected(np.zeros(3))
    spots.on_plan(np.array([True, True, False]), 1.0)
    assert spots.corrected(np.array([0, 30.0, 0])) == pytest.approx([expected[0], 30, 0])
    spots.on_plan(np.zeros(3, bool), 5.0)
    assert spots.corrected(np.array([0, 15.0, 0])) == pytest.approx([expected[1], 15, 0])


@pytest.mark.parametrize(
    ("tool", "visited"),
    [
        ({"footprint": bar(-0.25, 0.25)}, 0.95),
        ({"falloff": 0.15, "production": 100}, 0.95),
        ({"footprint": bar(0.08, 0.28, 0)}, 0.88),
        ({"footprint": bar(-0.1, 0.1, 0.25)}, 0.8),
    ],
    ids=["brush bar", "lamp", "side brush", "brush far ahead"],
)
def test_bellman_ford_covers_a_room(tmp_path, tool, visited):
    free = floor_plan(4, 3, walls=[(2, 0, 2.1, 1.5)])
    source = write_scenario(tmp_path, free, half_life=300, robots=robots(**tool))
    succeed("simulate", source, "--out", tmp_path / "out", *METHOD)
    summary = read_summary(tmp_path / "out")
    assert summary["visited"] > visited
    assert summary["error"] < 0.33
