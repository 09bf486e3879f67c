"""Whole runs, as `epc simulate` makes them."""

import csv

import pytest
from support.floors import ROOT, fleet_at, floor_plan, write_scenario
from support.shared import assert_referee_agrees, needs_shared, read_summary, shared_map

from epc_coverage.cli.main import main
from epc_coverage.planning import PLANNERS

every_planner = pytest.mark.parametrize("planner", PLANNERS.names)


def simulate(source, out, *flags):
    assert main(["simulate", str(source), "--out", str(out), *flags]) == 0
    return read_summary(out)


@needs_shared
@every_planner
@pytest.mark.slow
def test_house_is_kept_covered(tmp_path, planner):
    simulate(shared_map("house"), tmp_path, "--robots", "5", "--planner", planner)
    verdict = assert_referee_agrees(shared_map("house"), tmp_path)
    assert verdict["least_mean_speed_ratio"] > 0.6
    assert verdict["visited"] > 0.97


@needs_shared
@every_planner
@pytest.mark.parametrize(
    "keys",
    [
        {"margin": 0},
        {"step": 0.5},
        {"step": 0.1, "robots": [{"name": "solo", "speed": 0.7, "turn_rate": 0.8}]},
        {"robots": [{"name": f"tb{n}"} for n in range(12)]},
    ],
    ids=["no margin", "long step", "fast and clumsy", "crowded"],
)
@pytest.mark.slow
def test_awkward_fleets_touch_nothing_and_keep_going(tmp_path, keys, planner):
    scenario = write_scenario(tmp_path, ROOT / "maps" / "office.yaml", planner=planner, **keys)
    simulate(scenario, tmp_path / "out")
    verdict = assert_referee_agrees(scenario, tmp_path / "out")
    assert verdict["least_mean_speed_ratio"] > 0.25
    assert verdict["visited"] > 0.9


@every_planner
@pytest.mark.slow
def test_regions_in_pieces_are_covered_in_every_piece(tmp_path, planner):
    flags = "--law", "weights", "--planner", planner, "--duration", "10m"
    summary = simulate(ROOT / "config" / "paper_rooms.yaml", tmp_path, *flags)
    assert summary["disconnected"] >= 2
    # The paper's planner can dither on one spot, and its robot then hands over its floor.
    visited = [robot["visited"] for robot in summary["robots"] if robot["pieces"]]
    assert len(visited) >= 4
    assert min(visited) > 0.95


def test_robots_stand_until_they_have_a_region_then_leave_their_docks(tmp_path):
    robots = fleet_at((0.5, 0.18, 1.57), (0.86, 0.18, 1.57), (1.22, 0.18, 1.57))
    scenario = write_scenario(tmp_path, floor_plan(5, 4), robots=robots)
    summary = simulate(scenario, tmp_path / "out")
    with (tmp_path / "out" / "trajectories.csv").open() as file:
        first = min(float(row["time"]) for row in csv.DictReader(file) if row["covering"] == "1")
    assert 0.1 * summary["rounds"] <= first <= 0.1 * summary["rounds"] + 2
    assert min(robot["visited"] for robot in summary["robots"]) > 0.95
