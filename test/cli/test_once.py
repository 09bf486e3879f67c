"""`epc simulate --once`."""

import csv

import numpy as np
import pytest
from support.cli import assert_refused, epc, succeed
from support.floors import fleet_at, floor_plan, write_scenario
from support.shared import read_summary

from epc_coverage.planning.tours import optimiser

ROOMS = floor_plan(5, 3, walls=[(2.5, 0, 2.6, 1.6)])
STARTS = (0.5, 0.5, 0), (4.5, 0.5, 1)


@pytest.fixture(autouse=True)
def _little_annealing(monkeypatch):
    monkeypatch.setattr(optimiser, "_MOVES_PER_SECOND_OF_LAP", 300)
    monkeypatch.setattr(optimiser, "_FIRST_MOVES", 20_000)


def run_once(folder, *flags, robots=None, **keys):
    source = write_scenario(folder, ROOMS, robots=robots or fleet_at(*STARTS), **keys)
    said = succeed("simulate", source, "--once", "--out", folder / "out", *flags)
    with (folder / "out" / "trajectories.csv").open() as file:
        return said, read_summary(folder / "out"), list(csv.DictReader(file))


def test_the_floor_is_covered_and_the_robots_end_at_home(tmp_path):
    said, summary, rows = run_once(tmp_path)
    assert summary["visited"] > 0.99
    assert summary["ideal_lap_s"] < summary["finished_s"] < 1.8 * summary["ideal_lap_s"]
    assert summary["finished_s"] < summary["duration_s"] == float(rows[-1]["time"])
    assert [row["state"] for row in rows[-2:]] == ["parked", "parked"]
    ends = np.array([(row["x"], row["y"]) for row in rows[-2:]], float)
    assert ends == pytest.approx(np.array(STARTS)[:, :2], abs=0.11)
    assert (summary["efficiency"], summary["disconnected"], summary["warnings"]) == (None, 0, [])
    assert "will take the robots about" in said.err
    succeed("report", tmp_path / "out")
    assert read_summary(tmp_path / "out") == summary


def test_the_floor_of_a_robot_that_fails_is_finished_by_the_other(tmp_path):
    _, summary, _ = run_once(tmp_path, events=[{"time": 30, "fail": "tb2"}])
    assert summary["visited"] > 0.95
    assert summary["finished_s"] < 3.5 * summary["ideal_lap_s"]


def test_a_robot_that_must_charge_goes_on_afterwards(tmp_path):
    robot = {"name": "tb1", "start": [1, 1], "dock": [0.25, 1, 3.14]}
    robot["battery"] = {"runtime": 600, "charge_time": 60, "start": 0.3}
    _, summary, rows = run_once(tmp_path, robots=[robot])
    charged_at = [float(row["time"]) for row in rows if row["state"] == "charging"]
    assert charged_at[-1] < summary["finished_s"]
    assert summary["visited"] > 0.99


def test_every_point_of_a_patrol_is_visited(tmp_path):
    spots = [[1, 2.5], [2, 0.5], [3.2, 0.5], [4.5, 2.5]]
    zones = [{"name": f"p{k}", "point": spot, "importance": 1} for k, spot in enumerate(spots)]
    _, summary, _ = run_once(tmp_path, importance=0, zones=zones)
    assert summary["visited"] == 1
    assert summary["finished_s"] < 60


def test_a_run_that_its_duration_cuts_short_says_so(tmp_path):
    said, summary, _ = run_once(tmp_path, "--duration", "20")
    assert (summary["finished_s"], summary["duration_s"]) == (None, 20)
    assert "ended before the floor was covered" in said.out


@pytest.mark.parametrize("flags", [("--planner", "bellman-ford"), ("--ros",)])
def test_what_cannot_cover_once_is_refused(tmp_path, flags):
    source = write_scenario(tmp_path, ROOMS)
    assert_refused(epc("simulate", source, "--once", "--out", tmp_path / "out", *flags), "--once")
    assert not (tmp_path / "out").exists()
